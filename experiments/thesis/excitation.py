"""What every thesis experiment feeds its plant: an input and Gaussian noise, through DACs."""

from collections.abc import Iterator

from digital.signals import SIGNALS, named_signal
from hybrid import IO, Experiment, SettingError, setting

MOST_SAMPLES = 100_000_000
_LONGEST_RUN = 5e8
_GAUSSIAN_PEAK = 6.0  # standard deviations, which is also the most that 12 uniform numbers give
_BINARY_PEAK = 1.25  # keeps +amplitude off the DAC's last step, which stops short of +1


class Excited(Experiment):
    """The settings and the signals that the thesis' experiments share."""

    period: float = setting(0.1, "time between samples", unit="s", low=1e-5, high=1e4)
    amplitude: float = setting(0.5, "size of the input u", low=0, high=1e6)
    input_signal: str = setting("binary", "the input", choices=SIGNALS)
    noise_std: float = setting(1.0, "standard deviation of the noise e", low=0, high=1e6)
    compute_time: float | None = setting(
        None, "computing for each sample; none counts the operations", unit="s", low=0, high=1e4
    )
    arithmetic: str = setting(
        "float64", "the estimator's numbers", choices=("float64", "eai640", "fixed16")
    )

    def input_scale(self) -> float:
        """Return the input that fills its DAC."""
        peak = _GAUSSIAN_PEAK if self.input_signal == "gaussian" else _BINARY_PEAK
        return peak * self.amplitude or 1.0

    def noise_scale(self) -> float:
        """Return the noise that fills its DAC."""
        return _GAUSSIAN_PEAK * self.noise_std or 1.0

    def excitation(self, io: IO) -> Iterator[tuple[float, float]]:
        """Yield (u, e) in problem units. Each has its own stream, whatever the hardware."""
        u = named_signal(self.input_signal, io.random("input"), self.amplitude)
        return zip(u, named_signal("gaussian", io.random("noise"), self.noise_std), strict=True)

    def cost(self, flops: float, gaussians: float) -> dict[str, float]:
        """Return the arguments of `io.compute` for one sample's work."""
        if self.compute_time is not None:
            return {"seconds": self.compute_time}
        return {"flops": flops, "gaussians": gaussians}

    def check_timing(self, read_delay: float, samples: int) -> None:
        """Refuse a read that belongs to a later sample, and a run longer than the clock counts."""
        if read_delay > self.period:
            raise SettingError(
                f"read_delay ({read_delay:g} s) is longer than the period ({self.period:g} s). "
                "Shorten it, or lengthen the period."
            )
        if samples * max(self.period, self.compute_time or 0) > _LONGEST_RUN:
            raise SettingError(
                f"The run would last over {_LONGEST_RUN:g} s of simulated time. "
                "Take fewer samples, or a shorter period."
            )
