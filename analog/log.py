"""A record of events in bounded memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, overload

Entry = TypeVar("Entry", bound=tuple[Any, ...])


class Log(Sequence[Entry]):
    """Tuples of `width` fields: the first `head` for good, and a fifth as many of the latest.

    A run adds several a sample. So `add` is a list's own method, and the fields lie in one flat
    list, where they give the garbage collector no tuples to search.
    """

    def __init__(self, head: int, width: int) -> None:
        self._fields: list[Any] = []
        self._width = width
        self.add: Callable[[Entry], None] = self._fields.extend
        self.head = head
        self.has_gap = False

    def trim(self) -> None:
        """Drop what lies between the head and the tail."""
        tail = self.head // 5 + 1
        if len(self) > self.head + tail:
            del self._fields[self.head * self._width : -tail * self._width]
            self.has_gap = True

    def count_until(self, time: int, field: int = 0) -> int:
        """Return how many entries have this field, which never falls, at or before `time`."""
        places = range(field, len(self._fields), self._width)
        return bisect_right(places, time, key=self._fields.__getitem__)

    def __len__(self) -> int:
        return len(self._fields) // self._width

    def __iter__(self) -> Iterator[Entry]:
        return self._grouped(self._fields)

    @overload
    def __getitem__(self, place: int) -> Entry: ...
    @overload
    def __getitem__(self, place: slice) -> list[Entry]: ...
    def __getitem__(self, place: int | slice) -> Any:
        width, places = self._width, range(len(self))[place]
        if isinstance(places, int):
            return tuple(self._fields[places * width : (places + 1) * width])
        assert places.step == 1
        return list(self._grouped(self._fields[places.start * width : places.stop * width]))

    def _grouped(self, fields: list[Any]) -> Iterator[Any]:
        return zip(*[iter(fields)] * self._width, strict=True)
