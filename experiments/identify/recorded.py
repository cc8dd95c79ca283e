"""The plant that an ARMAX fit found in a record, as a model file and a test for it."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy

import digital
from digital.language.expressions import Expression, as_text, symbol
from digital.linear.continuous import ContinuousForm
from digital.linear.difference_equation import name_inputs
from hybrid import SettingError


class Recorded(NamedTuple):
    """The model file's text, the settings that repeat the record's sizes, and what to say."""

    text: str
    settings: dict[str, Any]
    notes: list[str]
    warnings: list[str]


def is_fit(source: str) -> bool:
    """Tell the name of a fit's result.json, or of its folder, from that of a model file."""
    path = Path(source).expanduser()
    return path.suffix.lower() == ".json" or (path / "result.json").is_file()


def recorded(path: Path) -> Recorded:
    """Read the result.json of `fit armax`."""
    try:
        fit = digital.ArmaxFit.load(path / "result.json" if path.is_dir() else path)
    except (digital.DataError, OSError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise SettingError(
            f"{path} cannot be the plant: {reason}. The result of `fit model` is given as "
            "parameters=, with its model file as the plant."
        ) from None
    model = fit.model
    if not model.b:
        raise SettingError(f"{path} cannot be the plant: it has no input. Fit again with --input.")
    writer = _Writer(model.period or 1.0, len(model.b))
    inputs = [fit.signals[name] for name in model.input_names]
    level = fit.signals[model.output_name]["mean"]
    value: Expression = sympy.Float(level if math.isfinite(level) else 0.0)
    for index, sizes in enumerate(inputs):
        value += writer.response(index, fit.continuous(index), sizes["mean"])
    if not writer.states:
        raise SettingError(f"{path} cannot be the plant: its fit is static, with nothing to patch.")

    settings: dict[str, Any] = {"offset": tuple(float(each["mean"]) for each in inputs)}
    if all(each["std"] > 0 for each in inputs):
        settings["amplitude"] = tuple(float(f"{each['std']:.3g}") for each in inputs)
    note = (
        f"The plant is the fit of {model.output_name} to {', '.join(model.input_names)}, with time "
        f"in {'its unit' if model.period else 'samples'}. The test has the record's level and "
        "size, and the fit's noise is put on the readings, as white."
    )
    warnings = [f"The fit that gives the plant warned: {each}" for each in fit.warnings[:3]]
    return Recorded(writer.text(value, model.noise_std), settings, [note], warnings)


class _Writer:
    """Gathers a chain of lags for each input. Inputs share the parameters of a shared lag."""

    def __init__(self, period: float, inputs: int) -> None:
        self._period = period
        self._inputs = name_inputs(inputs)  # a column's name may be any text
        self._parameters: dict[str, tuple[float, bool]] = {}
        self._shared: dict[tuple[str, str], Expression] = {}
        self._delays: list[float] = []
        self.states: dict[Expression, Expression] = {}

    def response(self, index: int, form: ContinuousForm, level: float) -> Expression:
        """Add the states of one input, and return its part of the output."""
        name = self._inputs[index]
        self._delays.append(form.dead_time)
        x = symbol(name) - sympy.Float(level)
        poles = np.roots(form.denominator).astype(np.complex128)
        for pole in sorted(poles[poles.imag >= 0].tolist(), key=abs, reverse=True):
            x = self._through(x, pole)
        suffix, total = f"_{name}" * (len(self._inputs) > 1), sympy.S.Zero
        for power, coefficient in enumerate(reversed(form.numerator)):
            if coefficient:
                label = f"lead{power}" if power else "gain"
                total += self._parameter(label + suffix, coefficient, fixed=power > 0) * x
            x = sum((x.diff(state) * rate for state, rate in self.states.items()), sympy.S.Zero)
        return total

    def text(self, value: Expression, noise: float) -> str:
        """Return the model file."""
        lines = ["format = 1", 'time = "t"', "[inputs]"]
        lines += [
            f'{name} = {{ column = "{name}", delay = {float(delay)!r} }}'
            for name, delay in zip(self._inputs, self._delays, strict=True)
        ]
        lines += ["[parameters]"]
        lines += [
            f"{name} = {{ start = {start!r}, fixed = {json.dumps(fixed)} }}"
            for name, (start, fixed) in self._parameters.items()
        ]
        lines += ["[states]"]
        lines += [f'{x} = {{ rate = "{as_text(rate)}" }}' for x, rate in self.states.items()]
        own_noise = f", noise = {float(noise)!r}" if noise > 0 else ""
        output = f'y = {{ value = "{as_text(value)}"{own_noise} }}'
        return "\n".join([*lines, "[outputs]", output, ""])

    def _through(self, source: Expression, pole: complex) -> Expression:
        """Add an integrator, a lag or an oscillation of gain 1, and return its output."""
        x = symbol(f"x{len(self.states) + 1}")
        # What is faster than the record's period is only roughly known, and is not sought again.
        fixed = abs(pole) * self._period > 1
        if pole == 0:
            self.states[x] = source
        elif pole.imag == 0:
            self.states[x] = (source - x) / self._of_pole("T", -1 / pole.real, pole, fixed)
        else:
            frequency = self._of_pole("frequency", abs(pole), pole, fixed)
            damping = self._of_pole("damping", -pole.real / abs(pole), pole, fixed)
            v = symbol(f"x{len(self.states) + 2}")
            self.states |= {x: frequency * v, v: frequency * (source - x - 2 * damping * v)}
        return x

    def _of_pole(self, kind: str, value: float, pole: complex, fixed: bool) -> Expression:
        key = (kind, f"{pole:.9g}")
        if key not in self._shared:
            number = 1 + sum(each == kind for each, _ in self._shared)
            self._shared[key] = self._parameter(f"{kind}{number}", value, fixed=fixed)
        return self._shared[key]

    def _parameter(self, name: str, value: float, *, fixed: bool) -> Expression:
        self._parameters[name] = (float(value), bool(fixed))
        return symbol(name)
