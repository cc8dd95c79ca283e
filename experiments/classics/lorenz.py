"""Lorenz's equations x' = σ(y − x), y' = x(ρ − z) − y, z' = xy − βz, and their equilibria.

Both equilibria repel, so the patch cannot be left to find them. A switch damps y toward x, which
leaves the equilibria where they are and makes them attract.
"""

from analog import Patch
from hybrid import IDEAL, IO, Hardware, Machine, Steps

SIGMA, RHO, BETA = 10.0, 28.0, 8 / 3
SCALE = 60.0  # of x, y and z


def build(start: float = 1.0) -> Patch:
    """Patch the equations from (start, start, 1)."""
    patch = Patch()
    x = patch.integrator("x", initial=start / SCALE, scale=SCALE)
    y = patch.integrator("y", initial=start / SCALE, speed=10, scale=SCALE)
    z = patch.integrator("z", initial=1 / SCALE, speed=10, scale=SCALE)
    gap = patch.summer("x-y", patch.inverter("-x", x), y, scale=SCALE)
    patch.feed(x, gap, -SIGMA)
    patch.feed(y, x, RHO)
    patch.feed(y, y, -1)
    patch.feed(y, patch.multiplier("xz", x, z), -SCALE)
    patch.feed(y, patch.switch("damper", patch.control_line("damp"), gap), 10)
    patch.feed(z, patch.multiplier("xy", x, y), SCALE)
    patch.feed(z, z, -BETA)
    for signal in (x, y, z):
        patch.adc(signal.name, signal)
    return patch


def program(io: IO) -> Steps:
    """Wander on the attractor, then close the switch and read where the motion stops."""
    yield io.set_mode("OP")
    yield io.delay(10)
    yield io.set_control("damp", True)
    yield io.delay(30)
    readings = yield io.read_adcs("x", "y", "z")
    return {name: SCALE * reading for name, reading in zip("xyz", readings, strict=True)}


def measure(hardware: Hardware = IDEAL, start: float = 1.0) -> dict[str, float]:
    """Return one equilibrium; the opposite start gives the other."""
    return dict(Machine(build(start), hardware).run(program).returned)


if __name__ == "__main__":
    print(measure(), measure(start=-1))
