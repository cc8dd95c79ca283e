"""Every run of repetitive operation is whole, whenever the console goes to OP."""

import pytest

from analog import Patch, PatchError
from hybrid import EAI690, IDEAL, Machine


def ramps():
    patch = Patch()
    x = patch.integrator("x").connect(patch.reference(-1))
    reset = patch.repetitive_operation("reset", operate=0.5, reset=0.1)
    patch.adc("end", patch.track_store("end", x, track=patch.gate("running", "not", reset)))
    patch.sense_line("done", reset)
    return patch


@pytest.mark.parametrize("hardware", [IDEAL, EAI690], ids=["ideal", "690"])
@pytest.mark.parametrize(
    "before",
    [
        [],
        [("IC", 1.0)],
        [("POTSET", 0.35)],
        [("OP", 0.3), ("IC", 0.77)],
        [("OP", 0.3), ("IC", 0)],
        [("OP", 0.3), ("HOLD", 1.13)],
        [("OP", 0.05), ("HOLD", 0.2), ("OP", 0.2), ("POTSET", 0.4)],
    ],
)
def test_every_run_lasts_its_time(hardware, before):
    def program(io):
        for mode, seconds in before:
            yield io.set_mode(mode)
            yield io.delay(seconds)
        yield io.set_mode("OP")
        yield io.clear_sense("done")
        for _ in range(3):
            yield io.wait_sense("done")
            io.record(end=(yield io.read_adc("end")))

    trace = Machine(ramps(), hardware).run(program)
    assert trace.samples["end"] == pytest.approx([0.5] * 3, abs=1e-9 if hardware is IDEAL else 2e-3)
    assert trace.missed_deadlines == 0


def test_a_run_line_stops_the_cycle_and_starts_it_afresh():
    patch = ramps()
    patch["reset"].connect(run=patch.push_button("go", [1.03], width=1))
    times, levels = Machine(patch, IDEAL).run(until=3).edges("reset")
    assert times == pytest.approx([0, 1.03, 1.13, 1.63, 1.73])
    assert levels.tolist() == [False, True, False, True, False]


def test_a_time_that_is_no_time_is_named():
    with pytest.raises(PatchError, match="operate time of timer 'reset'"):
        Patch().repetitive_operation("reset", operate=-1, reset=2)
