"""The EAI 690: a patch and a timed program on one clock, and experiments made of them."""

from hybrid.driver import Steps
from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.experiment import Experiment
from hybrid.experiment.result import Result
from hybrid.experiment.script import load_experiment
from hybrid.experiment.setting import setting
from hybrid.experiment.study import Study
from hybrid.hardware import EAI690, IDEAL, Hardware
from hybrid.linkage.io import IO
from hybrid.machine import Machine
from hybrid.patching.result import Simulation
from hybrid.patching.simulate import simulate
from hybrid.session import Session
from hybrid.sweeps.result import SweepResult
from hybrid.sweeps.sweep import sweep
from hybrid.trace import Trace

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
    "Trace",
    "load_experiment",
    "setting",
    "simulate",
    "sweep",
]
