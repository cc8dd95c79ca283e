"""A time zone's clock against real time."""

from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from digital.checks import DataError
from digital.records.times import DAY, HOUR, Integers, show

_MOST_CHANGES = 400  # of the clock, in one record
_EPOCH = datetime(1970, 1, 1)
_FIRST, _LAST = np.array(["0002", "9999"], "datetime64[us]").astype(np.int64)


def zone_named(name: str | None) -> ZoneInfo | None:
    """Return the zone, if one is named."""
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise DataError(
            f"there is no time zone {name!r}. Give a name such as Australia/Melbourne."
        ) from None


def read_again(clock: Integers) -> NDArray[np.bool_]:
    """Mark the later of two rows with one reading, in a file that runs either way."""
    way = 1 if clock[0] <= clock[-1] else -1
    again = np.ones(len(clock), dtype=bool)
    again[np.unique(clock[::way], return_index=True)[1]] = False
    return again[::way]


def offsets_at(instants: Integers, zone: ZoneInfo) -> Integers:
    """Return what the zone's clock is ahead of UTC at these instants."""
    _check_years(instants)
    utc = _EPOCH.replace(tzinfo=UTC)
    offsets = [(utc + timedelta(0, 0, t)).astimezone(zone).utcoffset() for t in instants.tolist()]
    return np.array(offsets, "timedelta64[us]").astype(np.int64)


def local_offsets(clock: Integers, again: NDArray[Any], zone: ZoneInfo) -> Integers:
    """Return the offsets at these readings of the zone's clock, of which some come `again`."""
    _check_years(clock)
    found = [
        zone.utcoffset((_EPOCH + timedelta(0, 0, t)).replace(fold=fold))
        for t, fold in zip(clock.tolist(), again.astype(int).tolist(), strict=True)
    ]
    return np.array(found, "timedelta64[us]").astype(np.int64)


def offsets_of(clock: Integers, again: NDArray[np.bool_], zone: ZoneInfo) -> Integers:
    """Return the offsets of a record's stamps, and refuse one that the clock skips."""
    offsets = local_offsets(clock, again, zone)
    skipped = offsets_at(clock - offsets, zone) != offsets
    # A stamp that ends its interval is read on that interval's clock, so 2:00 may come twice.
    nights = (clock + HOUR) // DAY
    for night in np.unique(nights[skipped | read_again(clock - offsets)])[:_MOST_CHANGES]:
        rows = nights == night
        ending = local_offsets(clock[rows] - 1, again[rows], zone)
        instants = clock[rows] - ending
        if (offsets_at(instants - 1, zone) == ending).all() and not read_again(instants).any():
            offsets[rows], skipped[rows] = ending, False
    if skipped.any():
        raise DataError(
            f"{show(clock[skipped][0])} does not exist in {zone.key}, where daylight saving skips "
            "it. If the stamps keep standard time all year, leave the time zone out."
        )
    return offsets


def is_skipped(clock: Integers, timezone: str) -> NDArray[np.bool_]:
    """Mark the readings that start or end an interval which the zone's clock skips."""
    zone = zone_named(timezone)
    assert zone is not None
    skipped = np.zeros(len(clock), bool)
    for reading in (clock, clock - 1):
        offsets = local_offsets(reading, 0 * reading, zone)
        skipped |= offsets_at(reading - offsets, zone) != offsets
    return skipped


def changes_within(clock: Integers, timezone: str) -> bool:
    """Tell whether the zone's clock changes within the days of these readings."""
    days = np.unique(clock // DAY) * DAY
    return bool(np.ptp(offsets_at(np.append(days, days[-1] + DAY), ZoneInfo(timezone))))


def _check_years(instants: Integers) -> None:
    if len(odd := instants[(instants < _FIRST) | (instants > _LAST)]):
        raise DataError(f"{show(odd[0])} is beyond the years of any time zone. Check that stamp.")
