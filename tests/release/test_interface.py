"""Pin what users' programs rely on: the Python names, the command line and the settings.

A line of interface.txt must not change or go, but for a new optional argument. After adding to the
interface, write the file anew with `python tests/release/test_interface.py`.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest
import typer

import experiments.catalog
import experiments.cli.commands
from hybrid import Hardware

PINNED = Path(__file__).with_name("interface.txt")
MANUAL = Path(__file__).parents[2] / "docs" / "api.md"
PACKAGES = ("analog", "analog.drawing", "digital", "hybrid", "experiments", "experiments.console")
#: Users get these from the product, and never make one.
HANDED_OUT = {
    *("IO", "Session", "Trace", "TaskTrace", "Simulation", "SweepResult"),
    *("Record", "ArmaxFit", "LoadFit", "ModelFit"),
}
#: These serve as types alone.
OPAQUE = {"Signal", "Logic", "Steps"}


def exports():
    for package in map(importlib.import_module, PACKAGES):
        for name in sorted(package.__all__):
            yield f"{package.__name__}.{name}", getattr(package, name)


def arguments(function):
    def shown(parameter):
        default = parameter.default
        if isinstance(default, Hardware):
            default = default.name
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([shown(each) for each in parameters if each.name != "self"]))


def python_lines():
    for path, value in exports():
        name = path.rpartition(".")[2]
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        if name in OPAQUE or is_error or not callable(value):
            yield path
            continue
        yield path if name in HANDED_OUT else path + arguments(value)
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in sorted({*dir(value), *(field.name for field in fields)}):
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    is_method = inspect.isroutine(found) and callable(found)
                    yield f"{path}.{member}{arguments(found) if is_method else ''}"


def command_lines(package=experiments.cli.commands, words="hybrid"):
    for found in pkgutil.iter_modules(package.__path__):
        if found.name.startswith("_"):
            continue
        module = importlib.import_module(f"{package.__name__}.{found.name}")
        command = f"{words} {found.name.rstrip('_')}"
        if found.ispkg:
            yield from command_lines(module, command)
            continue
        app = typer.Typer(add_completion=False)
        app.command()(module.command)
        for parameter in typer.main.get_command(app).params:
            yield f"{command} {' '.join(parameter.opts)}"


def setting_lines():
    for name, study in experiments.catalog.built_in().items():
        for setting in study.describe():
            yield f"{name} --set {setting.name}={setting.format(setting.default)}"


def interface():
    return [*python_lines(), *command_lines(), *sorted(setting_lines())]


def test_the_interface_is_as_pinned():
    assert interface() == PINNED.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize(("path", "value"), list(exports()), ids=[path for path, _ in exports()])
def test_every_public_name_is_documented(path, value):
    name = path.rpartition(".")[2]
    assert re.search(rf"`{name}\b", MANUAL.read_text(encoding="utf-8"))
    if inspect.isclass(value) or inspect.isfunction(value):
        assert value.__doc__


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in interface()), encoding="utf-8")
