"""Run every combination of some settings with the same seeds."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from hybrid.errors import ProgramError, SettingError
from hybrid.experiment.script import loading_a_script
from hybrid.experiment.study import Progress, Study
from hybrid.machine.machine import checked_count
from hybrid.sweeps.grid import Vary, build_grid
from hybrid.sweeps.progress import progress_lines
from hybrid.sweeps.result import SweepResult
from hybrid.sweeps.statistics import summarise
from hybrid.sweeps.task import Deliver, Run, Task, attempt, failed_run, inside_a_run

MOST_JOBS = 256


def sweep(
    experiment: Study | type[Study],
    vary: Vary | None = None,
    *,
    seeds: int = 10,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Run each combination of the varied settings with seeds 0 to `seeds` − 1.

    Every combination is checked first. A run that fails is recorded, and the rest go on. The
    runs are the same, bit for bit, wherever they are made.

    Args:
        experiment: An Experiment or a Study. An instance gives the settings that stay fixed.
        vary: The values of each setting, as in `{"gain": [1, 2], "hardware": ["ideal"]}`. Settings
            under one key change together: `{("period", "samples"): [(0.1, 200), (0.2, 100)]}`.
        seeds: How many seeds each combination gets.
        jobs: How many worker processes to start; by default, one for each core. With 0 the runs
            are made in this process, as they always are in a sweep inside another sweep's run.
        scheduler: The address of a Dask scheduler, whose workers then take the place of `jobs`.
        out: A folder in which runs are saved as they finish. Those found there are not made again.
        progress: Is told, after each run, what fraction of the work is done. By default a long
            sweep writes that, and the time left, on standard error.
    """
    if loading_a_script.get():
        raise ProgramError(
            "This sweep would start again each time that the script is loaded. "
            'Put it under `if __name__ == "__main__":`.'
        )
    if jobs is not None and checked_count("The number of jobs", jobs, 0) > MOST_JOBS:
        raise SettingError(f"The number of jobs is at most {MOST_JOBS}, not {jobs:,}.")
    if progress is not None and not callable(progress):
        raise SettingError(f"progress is a function of the fraction done, not {progress!r}.")
    axes, studies = build_grid(experiment, {} if vary is None else vary, seeds)
    name = studies[0].name or type(studies[0]).__name__
    if progress is None and not inside_a_run.get():
        progress = progress_lines(name)

    with ExitStack() as stack:
        runs: dict[Task, Run] = {}
        saved = None
        if out is not None:
            from hybrid.sweeps.saved import SavedRuns

            saved = stack.enter_context(SavedRuns(Path(out), studies))
            runs = saved.read(seeds)
        resumed = len(runs)
        # Seed by seed, so that cheap and dear cells are mixed and the time left can be told.
        tasks = [Task(cell, seed) for seed in range(seeds) for cell in range(len(studies))]
        tasks = [task for task in tasks if task not in runs]

        def deliver(task: Task, outcome: Run | str) -> None:
            if isinstance(outcome, str):
                outcome = failed_run(studies[task.cell], task.seed, outcome)
            elif saved is not None:
                saved.add(task, outcome)
            runs[task] = outcome
            if progress:
                progress((len(runs) - resumed) / len(tasks))

        if tasks:
            _make_runs(studies, tasks, jobs, scheduler, deliver)

    names = [name for axis in axes for name in axis.names]
    cells = [
        summarise(
            {name: getattr(study, name) for name in names},
            [runs[Task(cell, seed)] for seed in range(seeds)],
        )
        for cell, study in enumerate(studies)
    ]
    return SweepResult(experiment=name, seeds=int(seeds), cells=cells, resumed=resumed, _axes=axes)


def _make_runs(
    studies: Sequence[Study],
    tasks: Sequence[Task],
    jobs: int | None,
    scheduler: str | None,
    deliver: Deliver,
) -> None:
    if (jobs == 0 and scheduler is None) or inside_a_run.get():
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            for task in tasks:
                # A fresh instance, as a worker has: no run sees what another has cached.
                deliver(task, attempt(studies[task.cell].replace, task.seed))
        return

    from hybrid.sweeps.shipping import pack

    if scheduler is not None:
        from hybrid.sweeps.cluster import run_on_cluster

        run_on_cluster(pack(studies), tasks, scheduler, deliver)
    else:
        from hybrid.sweeps.local import run_locally, usable_cores

        run_locally(pack(studies), tasks, jobs or usable_cores(), deliver)
