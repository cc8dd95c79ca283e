"""The plant's parameters as they move: by the settings, and by pots that are turned."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from analog.components.sources import Pot
from digital.checks import FloatArray
from digital.language.numeric import constant
from experiments.identify.plant import names_in
from experiments.identify.rig import Rig


class Turned(NamedTuple):
    """The parameters that the pots stand for, and the pots that no parameters can account for."""

    values: dict[str, float]
    unexplained: list[str]


class Pots:
    """Reads the plant's parameters back from its pots."""

    def __init__(self, rig: Rig) -> None:
        self._values = rig.setup.plant.values
        self._free = rig.setup.plant.free
        own = {part.name: part for part in rig.plant_parts() if isinstance(part, Pot)}
        self._settings = {name: pot.value for name, pot in own.items()}
        self._coefficients = {name: c for name, c in rig.board.pots.items() if name in own}
        self._last = (self._settings, Turned(self._values, []))

    def read(self, pots: Mapping[str, float]) -> Turned:
        """Return the parameters for these settings."""
        settings = {name: pots[name] for name in self._settings}
        last = self._last
        if settings != last[0]:
            last = self._last = (settings, self._solved(settings))
        return last[1]

    def _solved(self, settings: dict[str, float]) -> Turned:
        from scipy.optimize import least_squares

        turned = [name for name, value in settings.items() if value != self._settings[name]]
        known = {name: c for name, c in self._coefficients.items() if self._settings[name]}
        used = names_in([*known.values()])
        # A fixed parameter moves only if its own pot has no free one to move in its place.
        alone = [
            known[n] for n in turned if n in known and not names_in([known[n]]) & {*self._free}
        ]
        names = [x for x in self._values if x in used and (x in self._free or x in names_in(alone))]
        first = np.array([self._values[name] for name in names])

        def misfit(ratios: FloatArray) -> FloatArray:
            values = self._values | dict(zip(names, (ratios * first).tolist(), strict=True))
            errors = [
                constant(c, values) / constant(c, self._values) - settings[n] / self._settings[n]
                for n, c in known.items()
            ]
            return np.append(np.nan_to_num(errors), 1e-6 * (ratios - 1))

        ratios = least_squares(misfit, np.ones(len(names))).x if names and turned else first * 0 + 1
        values = self._values | dict(zip(names, (ratios.round(8) * first).tolist(), strict=True))
        if np.abs(misfit(ratios)).max(initial=0) < 1e-4 and known.keys() >= {*turned}:
            return Turned(values, [])
        lost = names_in([known[name] for name in turned if name in known]) & {*self._free}
        return Turned(self._values | dict.fromkeys(lost or self._free, math.nan), turned)
