"""The live console of `hybrid console`. A teacher's lesson file imports its two names from here.

`menu` finds the lessons and experiments. Each tab has a `bench`, which holds a `live_run`.
`displays` draws a bench, `page` holds the controls, and `server` serves it behind a `guard`.
"""

from experiments.console.lesson import Lesson, Step

__all__ = ["Lesson", "Step"]
