"""The step response of x'' + 2ζx' + x = 1, which overshoots by exp(−πζ/√(1 − ζ²))."""

from analog import Patch
from hybrid import IDEAL, IO, Hardware, Machine, Steps

DAMPING = 0.2


def build() -> Patch:
    """Patch the equation with x/2 and x'/2, since x rises above 1."""
    patch = Patch()
    minus_v = patch.integrator("-v", scale=2)
    x = patch.integrator("x", scale=2).connect(minus_v)
    minus_v.connect(
        patch.pot("step", 0.5, patch.reference()),
        patch.pot("2ζ", 2 * DAMPING, minus_v),
        patch.inverter("-x", x),
    )
    patch.adc("x", x)
    patch.sense_line("peak", patch.comparator("falling", minus_v, threshold=1e-4))
    return patch


def program(io: IO) -> Steps:
    """Read x when it turns round."""
    yield io.set_mode("OP")
    yield io.wait_sense("peak")
    return {"overshoot": io.scale("x") * (yield io.read_adc("x")) - 1}


def measure(hardware: Hardware = IDEAL) -> dict[str, float]:
    """Return the overshoot."""
    return dict(Machine(build(), hardware).run(program).returned)


if __name__ == "__main__":
    print(measure())
