"""The strip chart: what the DACs put out, what the console made of it, and what the ADC read."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from analog.components.amplifiers import Integrator
from analog.components.base import Signal
from analog.components.sources import Pot, Reference
from digital.drawing import BLUE, GREEN, VERMILION, legend, new_figure, thin

if TYPE_CHECKING:
    from hybrid.machine.trace.trace import Trace

_STEPS = 50  # of the DACs, in a chart that shows the start of a run
_MOST_DOTS = 400
_MOST_PENS = 4  # for the DACs, and again for the other signals


def strip_chart(trace: "Trace", start: float = 0.0, stop: float | None = None) -> Figure | None:
    """Return the analog signals in problem units, or None if there are none or no time passed.

    By default the chart ends while the steps of the DACs can still be told apart.
    """
    if stop is None:
        stop = trace.recorded_until
        transfers = trace.between(start, stop).transfers
        later = np.unique(transfers[transfers > start])
        stop = float(later[_STEPS]) if len(later) > _STEPS else stop
    patch = trace.patch
    dacs = [dac for dac in patch.dacs if not dac.ports()][:_MOST_PENS]
    read = {adc.source: adc.name for adc in patch.adcs}
    outputs = _outputs(trace.between(0, trace.recorded_until))
    signals = [*dacs, *[each for each in outputs if each not in dacs][:_MOST_PENS]]
    if not signals or stop <= start:
        return None

    heights = [1.0 if signal in dacs else 1.8 for signal in signals]
    figure, panels = new_figure(
        len(signals), sharex=True, height=0.7 + sum(heights), height_ratios=heights
    )
    for axes, signal in zip(panels, signals, strict=True):
        times, values = thin(*trace.signal(signal.name, start, stop), points=4000)
        color, label = (GREEN, "DAC output") if signal in dacs else (BLUE, "continuous signal")
        axes.plot(times, values * signal.scale, color=color, linewidth=1.3, label=label)
        if signal in read:
            times, values = trace.between(start, stop).readings(read[signal])
            if 0 < len(times) <= _MOST_DOTS:
                dots = times, values * signal.scale
                axes.plot(*dots, "o", color=VERMILION, markersize=3.5, label="ADC reading")
        axes.set_ylabel(signal.name)
        axes.margins(y=0.12)
        if signal in (signals[0], *signals[len(dacs) :][:1]):
            legend(axes)
    panels[-1].set(xlim=(start, stop), xlabel="time (s)")
    figure.align_ylabels()
    return figure


def _outputs(trace: "Trace") -> list[Signal]:
    """Return the signals that the ADC read, or else the integrators, or else the amplifiers."""
    signals = [each for each in trace.patch.components if isinstance(each, Signal)]
    recorded = set(trace.samples)
    adcs = sorted(trace.patch.adcs, key=lambda adc: (adc.name not in recorded, len(adc.name)))
    adcs = [adc for adc in adcs if len(trace.readings(adc.name)[0])] or adcs
    return (
        list(dict.fromkeys(adc.source for adc in adcs))
        or [each for each in signals if isinstance(each, Integrator)]
        or [each for each in signals if not isinstance(each, Pot | Reference)]
    )
