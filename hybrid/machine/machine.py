"""A patch on given hardware, ready to run."""

from numbers import Integral
from typing import NamedTuple

from analog import Patch, PatchError
from analog.console import Console
from analog.static_check import initial_values
from hybrid.errors import SettingError
from hybrid.machine.hardware import EAI690, IDEAL, Hardware
from hybrid.machine.session import Session
from hybrid.machine.task import Programs
from hybrid.machine.trace.trace import Trace


class CheckPoint(NamedTuple):
    """One line of a static check, in machine units."""

    name: str
    expected: float
    measured: float
    agrees: bool


class Machine:
    """A hybrid computer with a patch on it. Every run starts afresh, in IC, at time 0.

    Args:
        patch: The analog wiring.
        hardware: IDEAL, EAI690 or a variant of them.
        seed: Decides the components' errors, the noise and the program's random streams.
        solver: "auto" steps by exponentials or Taylor series, and by LSODA where the patch is
            stiff; "general" always uses LSODA.
        tolerance: The relative error allowed in a step where the patch is nonlinear.
        record_every: Keep one in so many of the rows that the program records.
        trace_length: How many entries of each kind the trace keeps from the start of a run.
            It also keeps a fifth as many from the end.
    """

    def __init__(
        self,
        patch: Patch,
        hardware: Hardware = EAI690,
        seed: int = 0,
        *,
        solver: str = "auto",
        tolerance: float = 1e-9,
        record_every: int = 1,
        trace_length: int = 100_000,
    ) -> None:
        if not isinstance(patch, Patch):
            raise PatchError(f"A machine needs a Patch, not {patch!r}.")
        if not isinstance(hardware, Hardware):
            raise SettingError(f"The hardware is hybrid.IDEAL or hybrid.EAI690, not {hardware!r}.")
        if solver not in ("auto", "general"):
            raise SettingError(f"The solver is 'auto' or 'general', not {solver!r}.")
        if not (isinstance(tolerance, float) and 1e-13 <= tolerance <= 1e-2):
            raise SettingError(f"The tolerance must be from 1e-13 to 0.01, not {tolerance!r}.")
        patch.check(hardware)
        self.patch, self.hardware = patch, hardware
        self.seed = checked_count("The seed", seed, 0)
        self._general, self._tolerance = solver == "general", tolerance
        self._record_every = checked_count("record_every", record_every, 1)
        self._trace_length = checked_count("trace_length", trace_length, 10)

    def __repr__(self) -> str:
        return f"<Machine: {repr(self.patch)[1:-1]} on {self.hardware.name}, seed {self.seed}>"

    def run(self, program: Programs = None, until: float | None = None) -> Trace:
        """Run a program or a list of tasks to the end, or for `until` seconds.

        With no program, the console runs in OP.
        """
        session = self.start(program, until)
        if not program:
            session.set_mode("OP")
        return session.finish()

    def start(self, program: Programs = None, until: float | None = None) -> Session:
        """Return a run that has not yet begun, to be taken in slices."""
        return Session(
            self._console(self.hardware), self.hardware, program, until, self._record_every
        )

    def static_check(self, within: float = 0.01) -> list[CheckPoint]:
        """Compare this hardware with the ideal: every output in IC, and every integrator's input.

        An integrator's input is the rate that it would have at speed 1, named "d name/dt". A
        point agrees if it is not overloaded and is `within` so many machine units of the ideal.
        """
        expected = initial_values(self._console(IDEAL))
        console = self._console(self.hardware)
        overloaded = {part.name for part in console.circuit.overloaded}
        return [
            CheckPoint(
                name,
                expected[name],
                measured,
                abs(measured - expected[name]) <= within and name not in overloaded,
            )
            for name, measured in initial_values(console).items()
        ]

    def _console(self, hardware: Hardware) -> Console:
        return Console(
            self.patch,
            hardware,
            self.seed,
            keep=self._trace_length,
            tolerance=self._tolerance,
            general=self._general,
        )


def checked_count(what: str, value: int, least: int) -> int:
    """Return a whole number that is at least `least`, or raise a SettingError."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise SettingError(f"{what} must be a whole number from {least} up, not {value!r}.")
    return int(value)
