"""The outcome of one statistical test."""

from dataclasses import dataclass

LEVEL = 0.01
"""A test fails when chance alone would give its result less often than this."""

WARNING_LEVEL = 0.001
"""A fit makes many tests, so only a failure this clear becomes a warning."""


@dataclass(frozen=True)
class Verdict:
    """One test: its statistic, the chance of one as large if the model is right, and its meaning.

    `advice` is the sentence to show if the test fails.
    """

    name: str
    statistic: float
    p_value: float
    method: str
    advice: str

    @property
    def passed(self) -> bool:
        """Whether the model passes at the 1 % level."""
        return not self.p_value < LEVEL

    @property
    def alarming(self) -> bool:
        """Whether it fails clearly enough for a warning."""
        return self.p_value < WARNING_LEVEL
