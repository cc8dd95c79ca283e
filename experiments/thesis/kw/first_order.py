"""The plant (s + a) y = b u + (s + c) e of eq. 4.1, and the search that both criteria share."""

from __future__ import annotations

from typing import Any

import digital
from analog import Patch, Signal
from experiments.thesis.excitation import MOST_SAMPLES, Excited
from hybrid import Result, Session, setting

#: A coefficient of 10 fills its DAC, and the thesis bounds the estimates at 9.
COEFFICIENT_SCALE = 10.0
HIGHEST, LOWEST_C = 9.0, 0.25
_EXCITED_BY = {"a": ("amplitude", "noise_std"), "b": ("amplitude",), "c": ("noise_std",)}


class FirstOrder(Excited):
    """The settings, the plant and the estimator of both Kiefer-Wolfowitz experiments."""

    iterations: int = setting(..., "steps of the search", low=1, high=MOST_SAMPLES)
    estimate: str = setting(
        "ab", "the parameters to find; the rest stay at the truth", choices=("a", "ab", "abc")
    )
    gain_rule: str = setting(
        "published", "G1/n, or a gain from each sensitivity", choices=("published", "adaptive")
    )
    gain: float = setting(..., "G1 of γ = G1/n, in problem units", low=1e-9, high=1e9)
    perturbation: float = setting(0.5, "E1 of α = E1/n^0.125", low=1e-3, high=2)
    initial: float = setting(4.0, "where every estimate starts", low=LOWEST_C, high=HIGHEST)
    a: float = setting(1.0, "the plant's pole", unit="1/s", low=0.05, high=HIGHEST)
    b: float = setting(6.0, "the plant's gain from u", unit="1/s", low=0, high=HIGHEST)
    c: float = setting(2.0, "the zero of its noise", unit="1/s", low=LOWEST_C, high=HIGHEST)
    noise_std: float = 0.5

    def truth(self) -> dict[str, float]:
        """Return the plant's coefficients."""
        return {"a": self.a, "b": self.b, "c": self.c}

    def estimator(self) -> digital.KieferWolfowitz:
        """Return a fresh search. ĉ − α stays positive, or the filters would be unstable."""
        bounds = {"a": (self._lowest(), HIGHEST), "b": (self._lowest(), HIGHEST)}
        bounds["c"] = (LOWEST_C, HIGHEST)
        return digital.KieferWolfowitz(
            dict.fromkeys(self.estimate, self.initial),
            gain=self.gain,
            perturbation=self.perturbation,
            bounds={name: bounds[name] for name in self.estimate},
            gain_rule=self.gain_rule,
            arithmetic=self.arithmetic,
        )

    def result(self, session: Session) -> Result:
        """List the parameters that were held too, and warn of those that nothing excites."""
        result = super().result(session)
        result.held = [name for name in "abc" if name not in self.estimate]
        if result.held:
            result.notes.append(f"Held at the truth, not estimated: {' and '.join(result.held)}.")
        for name, sources in _EXCITED_BY.items():
            if name in self.estimate and not any(getattr(self, source) for source in sources):
                zeros = " and ".join(f"{source}=0" for source in sources)
                result.warnings.append(f"With {zeros}, the data does not determine {name}.")
        result.estimates = self.truth() | result.estimates
        return result

    def ideal(self, **changes: Any) -> Any:
        """Return this plant and period on ideal hardware, to measure a criterion exactly."""
        kept = ("a", "b", "c", "period", "amplitude", "noise_std")
        settings = {name: getattr(self, name) for name in kept}
        return type(self)(hardware="ideal", **settings | changes)

    def _lowest(self) -> float:
        return 0.0

    def _plant(self, patch: Patch) -> tuple[Signal, Signal]:
        """Patch the plant behind its two DACs, and return u and y."""
        u = patch.dac("u", scale=self.input_scale())
        e = patch.dac("e", scale=self.noise_scale())
        noise = [1.0, self.c] if self.noise_std else [0.0]
        return u, patch.transfer_function("y", {u: [self.b], e: noise}, [1, self.a])
