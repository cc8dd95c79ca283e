"""Van der Pol's oscillator x'' = μ(1 − x²)x' − x, and its limit cycle."""

from analog import Patch
from hybrid import IDEAL, IO, Hardware, Machine, Steps

MU = 1.0
SCALE = 3.0  # of both x and x'


def build() -> Patch:
    """Patch the equation. `feed` picks the pots, gains and inverters for each term."""
    patch = Patch()
    x = patch.integrator("x", initial=2 / SCALE, scale=SCALE)
    v = patch.integrator("v", scale=SCALE)
    patch.feed(x, v, 1)
    patch.feed(v, x, -1)
    patch.feed(v, v, MU)
    patch.feed(v, patch.multiplier("x²v", patch.square("x²", x), v), -MU * SCALE**2)
    patch.adc("x", x)
    patch.sense_line("peak", patch.gate("falling", "not", patch.comparator("rising", v)))
    return patch


def program(io: IO) -> Steps:
    """Let the cycle settle, then time it from one peak to the next."""
    yield io.set_mode("OP")
    yield io.delay(30)
    yield io.clear_sense("peak")
    yield io.wait_sense("peak")
    start = io.now
    yield io.wait_sense("peak")
    return {"period": io.now - start, "amplitude": SCALE * (yield io.read_adc("x"))}


def measure(hardware: Hardware = IDEAL) -> dict[str, float]:
    """Return the period and the amplitude of the limit cycle."""
    return dict(Machine(build(), hardware).run(program).returned)


if __name__ == "__main__":
    print(measure())
