"""An experiment with one program, several tasks or none, and the warnings of its result."""

import numpy as np
import pytest

import digital
from analog import Patch
from hybrid import Experiment, ProgramError, SettingError, Task, load_experiment


class Lag(Experiment):
    hardware = "ideal"

    def patch(self):
        patch = Patch()
        y = patch.integrator("y", 0.5)
        patch.adc("y", y.connect(y, patch.dac("u")))
        patch.sense_line("tick", patch.timer("clock", 0.1))
        return patch


class Shared(Lag):
    def tasks(self):
        rows = []

        def sample(io):
            yield io.set_mode("OP")
            while True:
                yield io.wait_sense("tick")
                u = io.random("u").uniform(-1, 1)
                yield io.write_dacs(u=u)
                rows.append((u, (yield io.read_adc("y"))))
                io.record(u=u)

        def estimate(io):
            estimator = digital.MatrixGain(na=1, nb=1, nc=0, least_squares_start=10)
            for first in range(0, 50, 10):
                yield io.delay(1.01)
                for row in rows[first : first + 10]:
                    estimator.update(*row)
                io.record(estimator)

        return [Task(sample, 1, daemon=True), Task(estimate), Task(estimate, name="rival")]


def test_tasks_give_their_estimates_rows_and_timing():
    result = Shared().run()
    assert list(result.estimates) == ["a1", "b1", "rival.a1", "rival.b1"]
    assert result.estimates["a1"] == pytest.approx(-np.exp(-0.1), abs=0.03)
    assert [row[:3] for row in result.tables[0][2]] == [
        ["sample", 1, 50],
        ["estimate", 0, 5],
        ["rival", 0, 5],
    ]
    assert len(result.plot().axes[0].lines[0].get_xdata()) == 5


def test_a_patch_alone_runs_for_its_duration():
    class Free(Lag):
        duration: float = 2.0

    result = Free().run()
    assert result.trace.at("y", 2) == pytest.approx(0.5 * np.exp(-2))
    assert (result.trace.seconds, result.warnings) == (2, [])
    with pytest.raises(SettingError, match="never end.*`duration`"):
        Lag().run()


def test_a_lone_program_keeps_the_names_duration_and_tasks_for_itself():
    class Own(Lag):
        duration: float = 0.5
        tasks: int = 3

        def program(self, io):
            yield io.delay(self.tasks * self.duration)

    assert Own().run().trace.seconds == 1.5


def test_a_result_repeats_the_doubts_of_its_trace_once():
    class Forgetful(Lag):
        def program(self, io):
            yield io.write_dacs(u=2)
            yield io.delay(1)
            yield io.wait_sense("tick")

    result = Forgetful(dac_bits=8).run()
    assert result.warnings == result.trace.warnings
    assert [w.split(",")[0].split(":")[0] for w in result.warnings] == [
        "The console never left IC",
        "1 overload(s)",
        "9 missed deadline(s)",
    ]


def test_a_result_is_not_in_doubt_because_its_trace_is_short():
    class Long(Lag):
        def program(self, io):
            yield io.set_mode("OP")
            for _ in range(100):
                yield io.wait_sense("tick")

    short = Long(trace_length=10).run()
    assert short.warnings == [] and "trace_length" in short.trace.warnings[0]
    assert Long(trace_length=1000).run().trace.warnings == []


def test_a_scripts_failure_names_the_task_and_shows_the_line(tmp_path):
    (tmp_path / "two.py").write_text(
        "import analog, hybrid\n"
        "class Two(hybrid.Experiment):\n"
        "    def patch(self): return analog.Patch()\n"
        "    def tasks(self): return [hybrid.Task(self.estimate)]\n"
        "    def estimate(self, io):\n"
        "        yield io.delay(1 / 0)\n"
    )
    with pytest.raises(ProgramError, match=r"(?s)two.py, line 6.*ZeroDivision.*task 'estimate'"):
        load_experiment(tmp_path / "two.py")().run()
