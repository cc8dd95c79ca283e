"""Bessel’s equation y'' + y'/t + y = 0 from y = 1, and the zeros of its solution J₀."""

from analog import Patch
from hybrid import IDEAL, IO, Hardware, Machine, Steps


def build() -> Patch:
    """Patch the equation with a ramp for t and a divider. At t = 0 it gives 0/0 as 0."""
    patch = Patch()
    t = patch.integrator("t", scale=10).connect(patch.pot("rate", 0.1, patch.reference(-1)))
    minus_v = patch.integrator("-v")
    y = patch.integrator("y", initial=1).connect(minus_v)
    minus_y = patch.inverter("-y", y)
    minus_v.connect(minus_y, patch.divider("-v/t", patch.pot("tenth", 0.1, minus_v), t))
    positive = patch.comparator("positive", y)
    patch.sense_line("zero", patch.edge_detector("crossing", positive, edge="both"))
    return patch


def program(io: IO) -> Steps:
    """Time the first two crossings."""
    yield io.set_mode("OP")
    start, zeros = io.now, {}
    for name in ("first zero", "second zero"):
        yield io.wait_sense("zero")
        zeros[name] = io.now - start
    return zeros


def measure(hardware: Hardware = IDEAL) -> dict[str, float]:
    """Return the first two zeros of J₀."""
    return dict(Machine(build(), hardware).run(program).returned)


if __name__ == "__main__":
    print(measure())
