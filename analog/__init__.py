"""The EAI 680 analog console: components, patches and logic, and stepping them through time."""

from analog.components.base import Logic, Signal
from analog.errors import PatchError, SimulationError
from analog.patch import Patch
from analog.synthesis.equivalent import continuous_equivalent

__all__ = ["Logic", "Patch", "PatchError", "Signal", "SimulationError", "continuous_equivalent"]
