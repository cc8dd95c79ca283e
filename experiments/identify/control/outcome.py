"""What a result says of its loop."""

import re

import numpy as np

from experiments.identify.control.rig import PROMPT, LoopRig
from experiments.identify.control.tasks import IN_CHARGE, WAITING, WEIGHT
from experiments.identify.result import Identified


def describe_loop(result: Identified, rig: LoopRig) -> None:
    """Add the controller, and any doubt about how it ran."""
    setup, loop = rig.setup, rig.setup.loop
    kp, ki, kd, lag = loop.gains
    result.controller = {"input": loop.input, "output": loop.output, **loop.gains._asdict()}
    pid = f"kp={kp:g}, ki={ki:g} and kd={kd:g} (its derivative smoothed over {lag:g})"
    if setup.is_self_tuning:
        _describe_tuner(result, rig, pid)
    else:
        result.notes.append(
            f"A PID works {loop.input} to bring {loop.output} to the set point, with {pid}. Any "
            "gain that was not set is tuned on the true plant. The response is that of the loop."
        )
    if (share := rig.latency / (setup.period * rig.time_scale)) > 10 * PROMPT and not rig.followers:
        result.warnings.append(
            f"The controller writes {share:.0%} of a period after it reads. The model has no such "
            "delay, which biases the estimates. Raise time_scale, or leave it out."
        )
    cure = f"Raise time_scale to {rig.needed:g}, or leave it out."
    result.warnings[:] = [re.sub("Lengthen its period.*", cure, line) for line in result.warnings]
    most = result.samples.get(WAITING, np.zeros(1)).max(initial=0)
    behind = f"The estimator fell behind the controller, by up to {most:,.0f} samples."
    if rig.channels and most > setup.window / 4:
        result.warnings.append(
            f"{behind} This method sets the model on the console as it goes, and must keep up. "
            f"Raise time_scale to {rig.needed:g}, or set method=extended-kalman."
        )
    elif most > 1:
        result.notes.append(f"{behind} They waited in the buffer, and none was lost.")


def _describe_tuner(result: Identified, rig: LoopRig, pid: str) -> None:
    setup, samples = rig.setup, result.samples
    if not len(in_charge := samples.get(IN_CHARGE, np.zeros(0))):
        return
    law = {
        name.removeprefix(WEIGHT): float(column[-1])
        for name, column in samples.items()
        if name.startswith(WEIGHT)
    }
    result.controller["law"] = law
    terms = " ".join(f"{'−' if x < 0 else '+'} {abs(x):.3g} {name}" for name, x in law.items())
    terms = terms.removeprefix("+ ").replace("− ", "−", terms.startswith("−"))
    kind = "the least variance of the output" + " and the input together" * bool(setup.plan.weight)
    result.notes.append(
        f"The self-tuner, which seeks {kind}, has reached {setup.loop.input} = {terms}, about the "
        f"working point and with the set point there. For the first {setup.plan.apprenticeship} "
        f"samples a PID held the plant, with {pid}. The response is that of the PID's loop."
    )
    if in_charge.any() and (share := 1 - in_charge[len(in_charge) // 2 :].mean()) > 0.5:
        result.warnings.append(
            f"The self-tuner could not hold the output, and the PID was in charge for {share:.0%} "
            "of the later half of the run. Lower the amplitude, or set controller=pid."
        )
