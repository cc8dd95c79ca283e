import pytest

from experiments.identify.shipped import ModelText


@pytest.fixture
def plant():
    """Return a plant from its rates and parameters. Its output is the first state."""

    def make(rates, *, inputs="u = {}", initial=None, output=None, **parameters):
        states = (
            f'{x} = {{ rate = "{rate}", initial = {(initial or {}).get(x, 0)} }}'
            for x, rate in rates.items()
        )
        lines = ["[inputs]", inputs, "[parameters]"]
        lines += [f"{name} = {value}" for name, value in parameters.items()]
        lines += ["[states]", *states, "[outputs]", f'y = "{output or next(iter(rates))}"']
        return ModelText("plant.toml", "\n".join(lines))

    return make
