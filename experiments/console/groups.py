"""The settings in groups, without those that serve only the program itself."""

from experiments.console.form import fields, fields_of_machine, is_editable
from experiments.console.live_run import LiveRun

_INTERNAL = ("plant_digest", "record_every", "trace_length")
_OWN, _METHOD, _CONVERTERS, _MACHINE = "This experiment", "Method", "Converters", "Machine"
_BUILT_IN = {
    "Run": "seed samples iterations run_samples period read_delay time_scale",
    "Plant": "plant parameters a b c plant_period noise_std disturbance_period anti_alias",
    "Change in mid-run": "change change_to change_at change_over",
    "Controller": "controller controlled kp ki kd",
    "Test signal": "input_signal amplitude offset input_hold",
}
_OF_CONVERTERS = ("adc_", "dac_", "simultaneous_hold", "joint_transfer")


def grouped(run: LiveRun) -> dict[str, list[str]]:
    """Return the names under each heading. A script's own settings stay together, in its order."""
    is_built_in, of_machine = run.source.script is None, fields_of_machine()
    homes = {name: heading for heading, names in _BUILT_IN.items() for name in names.split()}
    groups: dict[str, list[str]] = {
        heading: [] for heading in (_OWN, *_BUILT_IN, _METHOD, _CONVERTERS, _MACHINE)
    }
    for name, setting in fields(run.experiment).items():
        is_unused = not is_editable(setting) and name not in run.experiment.changes
        if name in _INTERNAL or (is_built_in and is_unused):
            continue
        if name in of_machine and name != "seed":
            heading = _CONVERTERS if name.startswith(_OF_CONVERTERS) else _MACHINE
        else:
            heading = homes.get(name, _METHOD) if is_built_in and run.source.is_listed else _OWN
        groups[heading].append(name)
    return {heading: names for heading, names in groups.items() if names}
