"""A ball that rebounds with a fraction of its speed, and so comes to rest in finite time."""

from analog import Patch
from hybrid import IDEAL, IO, Hardware, Machine, Steps

HEIGHT, GRAVITY, RESTITUTION = 1.0, 9.81, 0.8
TOP_SPEED = 5.0
BOUNCES = 20


def build() -> Patch:
    """Patch the fall. At the floor, a pulse resets the speed from what a track/store kept."""
    patch = Patch()
    v = patch.integrator("v", scale=TOP_SPEED)
    height = patch.integrator("height", initial=1, scale=HEIGHT)
    patch.feed(v, patch.reference(), -GRAVITY / TOP_SPEED)
    patch.feed(height, v, TOP_SPEED / HEIGHT)
    bounce = patch.edge_detector("bounce", patch.comparator("above", height), edge="falling")
    impact = patch.track_store("impact", v, track=patch.gate("flying", "not", bounce))
    v.connect_initial(patch.pot("r", RESTITUTION, impact)).control(ic=bounce)
    patch.sense_line("bounce", bounce)
    return patch


def program(io: IO) -> Steps:
    """Time the bounces. They crowd together without end, so sum the rest as a geometric series."""
    yield io.set_mode("OP")
    start, times = io.now, []
    for _ in range(BOUNCES):
        yield io.wait_sense("bounce")
        times.append(io.now - start)
    earlier, last = times[-2] - times[-3], times[-1] - times[-2]
    return {"stops at": times[-1] + last**2 / (earlier - last)}


def measure(hardware: Hardware = IDEAL) -> dict[str, float]:
    """Return the time at which the ball comes to rest."""
    return dict(Machine(build(), hardware).run(program).returned)


if __name__ == "__main__":
    print(measure())
