"""The two identifications that the timing study disturbs, where the thesis' own will not do."""

from itertools import islice

import digital
from analog import Patch, Signal
from experiments.thesis.kw.first_order import HIGHEST, LOWEST_C
from experiments.thesis.kw.instant import KwInstant
from experiments.thesis.panuska import MatrixGain
from hybrid import IO, Steps


class TwoChannels(MatrixGain):
    """Matrix gain with u read back through the ADC, so that y is converted one channel later."""

    def patch(self) -> Patch:
        """Add a channel for u."""
        patch = super().patch()
        u = patch["u"]
        assert isinstance(u, Signal)
        patch.adc("u", u)
        return patch

    def program(self, io: IO) -> Steps:
        """On each tick, transfer u and e, read u and y in one scan, and update the estimates."""
        estimator = self.estimator()
        u_scale, e_scale, y_scale = io.scale("u"), io.scale("e"), io.scale("y")
        cost = self.cost(estimator.flops, gaussians=2)
        yield io.set_mode("OP")
        for u, e in islice(self.excitation(io), self.samples):
            yield io.wait_sense("tick")
            yield io.write_dacs(u=u / u_scale, e=e / e_scale)
            if self.read_delay:
                yield io.delay(self.read_delay)
            u, y = yield io.read_adcs("u", "y")
            estimator.update(u * u_scale, y * y_scale)
            yield io.compute(**cost)
        return estimator


class FromTheTruth(KwInstant):
    """Kiefer-Wolfowitz started at the truth, so that a bias is not the trace of a far start."""

    estimate: str = "abc"
    gain_rule: str = "adaptive"
    gain: float = 1.0

    def estimator(self) -> digital.KieferWolfowitz:
        """Return a fresh search for a, b and c."""
        return digital.KieferWolfowitz(
            self.truth(),
            gain=self.gain,
            perturbation=self.perturbation,
            bounds={"a": (0.0, HIGHEST), "b": (0.0, HIGHEST), "c": (LOWEST_C, HIGHEST)},
            gain_rule=self.gain_rule,
        )
