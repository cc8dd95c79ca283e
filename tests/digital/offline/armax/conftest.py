import numpy as np
import pytest

from digital import ArmaxModel, read_record

PLANT = ArmaxModel(a=(-1.5, 0.7), b=(1, 0.5), c=(-1, 0.2))


@pytest.fixture(scope="session")
def plant():
    return PLANT


@pytest.fixture(scope="session")
def record():
    """`u, y = record(model, rows, seed)`, with a binary column of u for each input."""

    def make(model=PLANT, rows=500, seed=0):
        generator = np.random.default_rng(seed)
        u = generator.choice([-1.0, 1.0], (rows, len(model.b)))
        return u, model.simulate(u, generator.standard_normal(rows))

    return make


@pytest.fixture(scope="session")
def columns(shared_data):
    def read(name, *wanted):
        table = read_record(shared_data / name)
        return [table.numbers(column, missing=True) for column in wanted]

    return read
