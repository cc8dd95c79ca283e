"""The left of the page: the lesson's question and steps, and its settings."""

from functools import partial

from experiments.console.bench import Bench
from experiments.console.menu import Choice
from experiments.console.page.fields import Fields
from experiments.console.page.widgets import Act, Box, button


class Guide:
    """Shows one step of the lesson at a time, or explains a bare experiment."""

    def __init__(self, act: Act) -> None:
        self._act = act
        self._choice: Choice | None = None
        self._numbers: list[Box] = []
        with Box("section", "card guide", aria_label="Lesson"):
            with Box("div", "lesson"):
                self._question = Box("h2", "question")
                self._steps = Box("nav", "steps", aria_label="Steps")
                self._about = Box("div", "about")
                with Box("div", "step", aria_live="polite") as self._step:
                    self._do, self._see = Box("p", "do"), Box("p", "see")
            self._knobs = Fields(act)

    def refresh(self, bench: Bench) -> None:
        """Show the present step."""
        if bench.choice is not self._choice:
            self._build(bench.choice)
        for place, number in enumerate(self._numbers):
            number.show(aria_pressed=place == bench.step)
        if steps := bench.choice.lesson.steps:
            step = steps[bench.step]
            self._do.show(str(step.do))
            self._see.show(str(step.see))
            self._prepared.show(hidden=step.settings is None and step.experiment is None)
        self._knobs.refresh(bench, bench.knobs)

    def _build(self, choice: Choice) -> None:
        self._choice, steps = choice, choice.lesson.steps
        self._question.show(str(choice.lesson.question))
        self._step.show(hidden=not steps)
        self._steps.show(hidden=not steps)
        with self._about.clear():
            for paragraph in choice.about:
                Box("p", text=paragraph)
        with self._steps.clear():
            self._numbers = [
                button(f"{n + 1}", partial(self._turn_to, n), aria_label=f"Step {n + 1}")
                for n in range(len(steps))
            ]
            self._prepared = button("Run this step", lambda: self._act(Bench.run_step), "prepared")

    def _turn_to(self, number: int) -> None:
        self._act(lambda bench: bench.show_step(number))
