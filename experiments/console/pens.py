"""Which signals the strip chart shows."""

from collections.abc import Sequence

from analog import Signal
from analog.panel import Panel
from experiments.console.equations import names_in

Pen = tuple[str, ...]

_MOST_PENS, _MOST_DAC_PENS, _MOST_OUTPUT_PENS = 3, 2, 2
_HAT = "\N{COMBINING CIRCUMFLEX ACCENT}"


def signal_names(patch: Panel) -> list[str]:
    """Return the names that a pen or the voltmeter can be put on."""
    return [part.name for part in patch.components if isinstance(part, Signal)]


def pens_for(patch: Panel, asked: Sequence[str | Pen], equations: str) -> list[Pen]:
    """Return those asked for that the patch has, or else its inputs above its outputs."""
    signals = signal_names(patch)
    wanted = [(pen,) if isinstance(pen, str) else pen for pen in asked]
    if pens := [pen for pen in wanted if all(name in signals for name in pen)]:
        return pens
    if equations and (pens := _of_plant(patch, equations)):
        return pens
    dacs = [dac.name for dac in reversed(patch.dacs) if not dac.ports()][:_MOST_DAC_PENS]
    read = [adc.source.name for adc in sorted(patch.adcs, key=lambda adc: len(adc.name))]
    held = [part.name for part in patch.components if part.kind == "integrator"]
    outputs = list(dict.fromkeys(read or held or signals))
    outputs = outputs[: 1 if dacs and len(outputs) > 2 else _MOST_OUTPUT_PENS]
    dacs = dacs[: _MOST_PENS - len(outputs)]
    return [(name,) for name in dict.fromkeys([*dacs, *reversed(outputs)])]


def _of_plant(patch: Panel, equations: str) -> list[Pen]:
    """Return a plant's inputs and outputs. A lone output shares its pen with the model's copy."""
    dacs, sources = {dac.name for dac in patch.dacs}, {a.name: a.source.name for a in patch.adcs}
    read = names_in(equations, "outputs")
    outputs = list(dict.fromkeys(sources[name] for name in read if name in sources))
    outputs = outputs[:_MOST_OUTPUT_PENS]
    inputs = [name for name in names_in(equations, "inputs") if name in dacs]
    pens: list[Pen] = [(name,) for name in (*inputs[: _MOST_PENS - len(outputs)], *outputs)]
    if len(outputs) == 1 and outputs[0] + _HAT in signal_names(patch):
        pens[-1] = (outputs[0], outputs[0] + _HAT)
    return pens
