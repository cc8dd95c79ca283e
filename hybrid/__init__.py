"""The EAI 690: a patch and a timed program on one clock, and experiments made of them."""

from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.experiment import Experiment
from hybrid.experiment.result import Result
from hybrid.experiment.script import load_experiment
from hybrid.experiment.setting import setting
from hybrid.experiment.study import Study
from hybrid.machine.hardware import EAI690, IDEAL, Hardware
from hybrid.machine.linkage.io import IO
from hybrid.machine.machine import Machine
from hybrid.machine.session import Session
from hybrid.machine.task import Steps, Task
from hybrid.machine.trace.task_trace import TaskTrace
from hybrid.machine.trace.trace import Trace
from hybrid.simulation.result import Simulation
from hybrid.simulation.simulate import simulate
from hybrid.sweeps.result import SweepResult
from hybrid.sweeps.sweep import sweep

__all__ = [
    "EAI690",
    "IDEAL",
    "IO",
    "Experiment",
    "Hardware",
    "Machine",
    "ProgramError",
    "Result",
    "Session",
    "SettingError",
    "Simulation",
    "Steps",
    "Study",
    "SweepResult",
    "Task",
    "TaskTrace",
    "Trace",
    "load_experiment",
    "setting",
    "simulate",
    "sweep",
]
