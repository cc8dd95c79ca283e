"""The working-day backtest over a year of half-hourly loads, by each off-line method.

It reads ../shared/data/public/elecdemand.csv, or the file given. Without one, it simulates a year.
"""

import sys
import time
from pathlib import Path

import numpy as np

from digital import ArmaxModel, fit_load, read_record

VICTORIA = Path(__file__).resolve().parents[3] / "shared" / "data" / "public" / "elecdemand.csv"
CASES = {
    "newton, 15 days": {"window": 15},
    "newton, heating and cooling": {"window": 15, "heating": 18, "cooling": 18},
    "differencing, 15 days": {"window": 15, "method": "differencing"},
    "fletcher-powell, 15 days": {"window": 15, "method": "fletcher-powell"},
    "newton, all the past": {},
}


def simulated():
    random, t = np.random.default_rng(0), np.arange(365 * 48)
    weather = ArmaxModel(a=[-0.99], noise_std=0.5).simulate(None, random.normal(size=len(t)))
    temperature = 16 - 4 * np.cos(np.pi * t / 24) + weather
    residual = ArmaxModel(a=(-1.2, 0.24), b=(0.012, -0.01), delay=0, noise_std=0.05)
    load = residual.simulate(temperature, random.normal(size=len(t)))
    return load + 4 - 0.6 * np.cos(np.pi * t / 24), temperature, t // 48 % 7 < 5


def main(path=VICTORIA):
    if path.exists():
        record = read_record(path)
        load, temperature, working = map(record.numbers, ("Demand", "Temperature", "WorkDay"))
    else:
        print(f"There is no {path.name}, so the year is simulated.")
        load, temperature, working = simulated()
    print(f"{'':30}{'seconds':>8}{'days':>6}{'error %':>9}{'repeat %':>10}{'band %':>8}")
    for name, options in CASES.items():
        start = time.process_time()
        test = fit_load(
            temperature, load, period=48, days=working, backtest=True, **options
        ).backtest
        print(
            f"{name:30}{time.process_time() - start:8.2f}{test.days:6}{test.percent_error:9.2f}"
            f"{test.repeat_percent_error:10.2f}{100 * test.coverage:8.1f}"
        )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
