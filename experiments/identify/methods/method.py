"""What a method must do: add to the patch, handle a sample, and answer for its estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from digital.checks import FloatArray
from experiments.identify.response import Drive
from experiments.identify.rig import Rig, Sample
from hybrid import IO, Steps


class UnsuitedError(Exception):
    """A method cannot be used on this plant. The message says why, as a clause."""


class Run(NamedTuple):
    """A run as far as it has got, for a method to be judged on.

    Attributes:
        drive: The inputs that the plant was given, or the first part of them.
        samples: How many were taken.
        truth: What the estimates should be now.
        has_moved: Whether the truth has changed on the way.
        response_error: That of the identified model, or NaN.
    """

    drive: Drive
    samples: int
    truth: dict[str, float]
    has_moved: bool
    response_error: float


@dataclass
class Assessment:
    """How far a run's estimates can be trusted. What is not known is NaN or left out."""

    std_errors: dict[str, float] = field(default_factory=dict)
    cramer_rao: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Method:
    """One way to identify the plant on a rig.

    Making it adds its circuits to the rig, and the channels that it wants read with each sample,
    or raises UnsuitedError. It holds nothing of a run: that is in the estimator.

    Attributes:
        flops: The operations of one sample.
        calls: The seconds of linkage calls in one sample.
        waiting: The part of each period that it spends waiting for the console.
    """

    #: How many times the usual number of samples it needs.
    patience: ClassVar[int] = 1

    def __init__(self, rig: Rig, settings: Mapping[str, Any]) -> None:
        self.rig, self.setup, self.settings = rig, rig.setup, settings
        self.flops, self.calls, self.waiting = 0, 0.0, 0.0

    @classmethod
    def forms(cls, settings: Mapping[str, Any]) -> "list[type[Method]]":
        """Return the ways to patch the method, of which the first that fits is taken."""
        return [cls]

    def start(self, io: IO) -> Steps:
        """Load any DACs of its own, and return a new estimator, with `names` and `values`."""
        raise NotImplementedError

    def take(self, io: IO, estimator: Any, sample: Sample) -> Steps:
        """Learn from one sample, and spend the time that this takes."""
        raise NotImplementedError

    def truth(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return what the estimates should be, if the plant's parameters have these values."""
        raise NotImplementedError

    def response(self, estimator: Any, drive: Drive, times: FloatArray) -> FloatArray:
        """Return the identified model's outputs, with a row for each sample of `drive`."""
        raise NotImplementedError

    def assess(self, estimator: Any, run: Run) -> Assessment:
        """Return the standard errors, their bound, and the reasons for doubt."""
        raise NotImplementedError
