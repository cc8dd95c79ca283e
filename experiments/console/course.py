"""How far a class has come in a lesson: its step, its predictions, and what has been revealed."""

from experiments.console.lesson import Lesson, Step


class Course:
    """A step that asks for a prediction keeps its answer back until it is revealed.

    Attributes:
        number: The place of the present step, from 0.
    """

    def __init__(self, lesson: Lesson) -> None:
        self._steps, self.number = lesson.steps, 0
        self._predictions: dict[int, str] = {}
        self._revealed: set[int] = set()

    @property
    def step(self) -> Step | None:
        """The present step. A bare experiment has none."""
        return self._steps[self.number] if self._steps else None

    @property
    def prediction(self) -> str:
        """The option that was picked at this step, if any."""
        return self._predictions.get(self.number, "")

    @property
    def is_revealed(self) -> bool:
        """Whether the step's answer shows."""
        return not (self.step and self.step.ask) or self.number in self._revealed

    def turn_to(self, number: int) -> bool:
        """Go to a step, and return whether there is such a one."""
        if exists := 0 <= number < len(self._steps):
            self.number = number
        return exists

    def predict(self, option: str) -> None:
        """Pick an option. Once the answer shows, it is too late."""
        if self.step and option in self.step.options and not self.is_revealed:
            self._predictions[self.number] = option

    def reveal(self) -> None:
        """Show the answer."""
        self._revealed.add(self.number)
