"""The left of the page: the lesson's question and steps, and its settings."""

from functools import partial

from experiments.console.bench import Bench
from experiments.console.course import Course
from experiments.console.lesson import Step, is_prepared
from experiments.console.menu import Choice
from experiments.console.page.cards import Card
from experiments.console.page.fields import Fields
from experiments.console.page.widgets import Act, Box, button


class Guide:
    """Shows one step of the lesson at a time, or explains a bare experiment."""

    def __init__(self, card: Card, act: Act) -> None:
        self._act = act
        self._choice: Choice | None = None
        self._asked: Step | None = None
        self._numbers: list[Box] = []
        self._options: dict[str, Box] = {}
        with card:
            with Box("div", "lesson"):
                self._question = Box("h2", "question")
                self._equation = Box("p", "equation")
                self._steps = Box("nav", "steps", aria_label="Steps")
                self._about = Box("div", "about")
                with Box("div", "step", aria_live="polite") as self._step:
                    self._do, self._ask = Box("p", "do"), Box("p", "ask")
                    self._answers = Box("div", "options", role="group", aria_label="Prediction")
                    self._see = Box("p", "see")
                    with Box("div", "actions"):
                        self._run = button(
                            "Run this step", partial(act, Bench.run_step), "prepared"
                        )
                        self._reveal = button("Reveal", partial(act, lambda b: b.course.reveal()))
            self._knobs = Fields(act)

    def refresh(self, bench: Bench) -> None:
        """Show the present step."""
        course = bench.course
        if bench.choice is not self._choice:
            self._build(bench.choice)
        for place, number in enumerate(self._numbers):
            number.show(aria_pressed=place == course.number)
        self._equation.show(str(bench.of_step("equation")))
        if course.step:
            self._show_step(course.step, course)
        self._knobs.refresh(bench, {"": bench.knobs})

    def _show_step(self, step: Step, course: Course) -> None:
        self._do.show(str(step.do))
        self._ask.show(str(step.ask))
        self._see.show(str(step.see), hidden=not course.is_revealed)
        self._run.show(hidden=not is_prepared(step))
        self._reveal.show(hidden=course.is_revealed)
        if step is not self._asked:
            self._asked = step
            with self._answers.clear():
                self._options = {o: button(o, partial(self._predict, o)) for o in step.options}
        for option, each in self._options.items():
            is_picked, verdict = option == course.prediction, "open"
            if course.is_revealed:
                verdict = "right" if option == step.answer else "wrong" if is_picked else "other"
            each.show(aria_pressed=is_picked, data_verdict=verdict)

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

    def _turn_to(self, number: int) -> None:
        self._act(lambda bench: bench.show_step(number))

    def _predict(self, option: str) -> None:
        self._act(lambda bench: bench.course.predict(option))
