"""How each component of a patch appears: its symbol, its lettering and its inputs."""

from typing import Any

from analog.components.amplifiers import Integrator
from analog.components.base import Component, Logic
from analog.components.clocked import Counter, CounterBit, EdgeDetector, Monostable, Timer
from analog.components.dead_time import DeadTime
from analog.components.diodes import FunctionGenerator, Limiter
from analog.components.gates import Gate
from analog.components.sources import Noise, Pot, Reference
from analog.components.switching import Comparator
from analog.drawing.parts import TERMINAL, Inlet, Part
from analog.panel import Panel

# The shape and the mark inside it. A kind that is not here is a box with the kind written in it.
_LOOKS = {
    "integrator": ("integrator", ""),
    "summer": ("amplifier", ""),
    "inverter": ("amplifier", ""),
    "track/store": ("amplifier", "T/S"),
    "comparator": ("amplifier", ""),
    "multiplier": ("multiplier", "×"),
    "divider": ("multiplier", "÷"),
    "square root": ("multiplier", "√"),
    "switch": ("switch", ""),
    "DAC": ("from the 640", "DAC"),
    "multiplying DAC": ("round", "DAC"),
    "control line": ("from the 640", "control"),
    "ADC": ("to the 640", "ADC"),
    "sense line": ("to the 640", "sense"),
    "flip-flop": ("box", "FF"),
    "push button": ("box", "button"),
}
_PORTS = {
    "input": ("", "left"),
    "initial": ("IC", "top"),
    "ic": ("IC mode", "bottom"),
    "op": ("OP mode", "bottom"),
    "latch": ("latch", "bottom"),
    "track": ("track", "bottom"),
    "control": ("", "bottom"),
    "high": ("1", "left"),
    "low": ("0", "left"),
    "set": ("S", "left"),
    "reset": ("R", "left"),
    "toggle": ("T", "left"),
    "x": ("num", "left"),  # of a divider; x and y would be taken for signals
    "y": ("den", "left"),
}
_SIDES = ("top", "left", "bottom")
_ANY_ORDER = ("integrator", "summer", "comparator", "gate", "multiplier")

_STEP = ((-1, -1), (0, -1), (0, 1), (1, 1))
_PULSE = ((-1, -1), (-0.5, -1), (-0.5, 1), (0.5, 1), (0.5, -1), (1, -1))
_SPIKE = ((-1, -1), (-0.1, -1), (-0.1, 1), (0.1, 1), (0.1, -1), (1, -1))
_SQUARE_WAVE = tuple((n // 2 / 2 - 1, 0.8 if (n + 1) % 4 > 1 else -0.8) for n in range(1, 9))
_JAGGED = tuple((n / 4 - 1, y) for n, y in enumerate((0, 0.6, -0.5, 1, -1, 0.4, -0.7, 0.5, 0)))


def parts_of(patch: Panel) -> list[Part]:
    """Return the parts that show `patch`. The reference is drawn beside each input that uses it."""
    keys = {component: str(number) for number, component in enumerate(patch.components)}
    parts: list[Part] = []

    def source_key(source: Component) -> str:
        if source in keys and not isinstance(source, Reference):
            return keys[source]
        # A question mark stands for a component of another patch, so that the slip can be seen.
        mark = f"{source.sign:+}".replace("-", "−") if isinstance(source, Reference) else "?"
        parts.append(Part(f"terminal {len(parts)}", TERMINAL, mark=mark))
        return parts[-1].key

    for component, key in keys.items():
        if not isinstance(component, Reference):
            inlets = [_inlet(component, port, source_key(each)) for port, each in component.ports()]
            inlets.sort(key=lambda inlet: _SIDES.index(inlet.side))
            logic = isinstance(component, Logic) or component.kind == "sense line"
            identity: Any = {"kind": component.kind, "name": component.name, "logic": logic}
            parts.append(Part(key, inlets=tuple(inlets), **identity, **_look(component, patch)))

    lines = (("IC", patch.ic), ("OP", patch.op))
    if modes := tuple(Inlet(source_key(line), label) for label, line in lines if line):
        parts.append(Part("modes", "box", mark="console mode", inlets=modes, logic=True))
    return parts


def _inlet(component: Component, port: str, source: str) -> Inlet:
    label, side = _PORTS.get(port, (port, "left"))
    if component.kind in ("inverter", "multiplier", "counter bit"):
        label = ""
    return Inlet(source, label, side, side == "left" and component.kind in _ANY_ORDER)


def _look(component: Component, patch: Panel) -> dict[str, Any]:
    shape, mark = _LOOKS.get(component.kind, ("box", component.kind))
    match component:
        case Integrator():
            speed = component.speed * patch.speed
            notes = [f"IC {_number(component.initial)}"] if component.initial else []
            notes += [f"speed ×{speed}"] if speed != 1 else []
            return {"shape": shape, "note": "\n".join(notes)}
        case Pot():
            return {"shape": "round", "mark": dial(component.value)}
        case Noise():
            return {"shape": "round", "sketch": _JAGGED, "note": f"σ {_number(component.std)}"}
        case DeadTime():
            return {"shape": "box", "mark": "delay", "note": f"{component.seconds:g} s"}
        case Limiter():
            note = f"{_number(component.low)} to {_number(component.high)}"
            return {"shape": "box", "sketch": _characteristic(component), "note": note}
        case FunctionGenerator():
            return {"shape": "box", "sketch": _characteristic(component)}
        case Comparator():
            band = f" ± {_number(component.hysteresis)}" if component.hysteresis else ""
            note = f"> {_number(component.threshold)}{band}"
            return {"shape": shape, "sketch": _STEP, "note": note}
        case Gate():
            return {"shape": component.operation}
        case Timer():
            return {"shape": "box", "sketch": _SQUARE_WAVE, "note": f"{component.period:g} s"}
        case Monostable():
            return {"shape": "box", "sketch": _PULSE, "note": f"{component.width:g} s"}
        case EdgeDetector():
            return {"shape": "box", "sketch": _SPIKE, "note": component.edge}
        case Counter():
            return {"shape": "box", "mark": f"÷ {vars(component)['count']}", "note": "counter"}
        case CounterBit():
            return {"shape": "box", "mark": f"bit {component.ports()[0][0]}"}
    return {"shape": shape, "mark": mark}


def _number(value: float) -> str:
    return f"{value:.4g}".replace("-", "−")


def dial(setting: float) -> str:
    """Return a pot's setting to four places, as its dial reads, unless that would show nothing."""
    if 0 < setting < 0.00005:
        return f"{setting:.0e}"
    return f"{setting:.4f}".removeprefix("0") if setting < 0.99995 else "1.000"


def _characteristic(generator: FunctionGenerator) -> tuple[tuple[float, float], ...]:
    """Return the generator's curve within ±1, level beyond its ends."""

    def spread(values: tuple[float, ...], reach: float) -> list[float]:
        low, high = min(values), max(values)
        return [reach * (2 * value - low - high) / (high - low or 1) for value in values]

    across, up = zip(*generator.points, strict=True)
    xs, ys = spread(across, 0.45 if len(across) == 2 else 0.85), spread(up, 1)
    return ((-1, ys[0]), *zip(xs, ys, strict=True), (1, ys[-1]))
