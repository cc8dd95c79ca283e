"""The voltmeter readings of a static check."""

from analog.components.amplifiers import Integrator
from analog.components.base import Signal
from analog.console import Console


def initial_values(console: Console) -> dict[str, float]:
    """Return every output of a console in IC, then the rate that each integrator is being given."""
    layout, circuit = console.layout, console.circuit
    outputs = dict(zip(layout.signals, circuit.values().tolist(), strict=True))
    values = {signal.name: value for signal, value in outputs.items()}
    wiring = circuit.wiring()
    for signal in layout.signals:
        if isinstance(signal, Integrator):
            values[f"d {signal.name}/dt"] = sum(
                weight * outputs[source]
                for source, weight in signal.inverted_sum(wiring)
                if isinstance(source, Signal)
            )
    return values
