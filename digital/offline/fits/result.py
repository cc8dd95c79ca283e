"""What every fit's result does."""

from abc import abstractmethod
from typing import Any

from digital.figures import Plotted, main_svg
from digital.offline.fits.display import Block, as_html, as_text


class Fit(Plotted):
    """A result that prints, shows itself in Jupyter, plots and turns into JSON.

    Each kind also has `model`, `method`, `estimates`, `std_errors`, `covariance`, `noise_std`,
    `samples`, `residuals`, `checks`, `converged` and `warnings`.
    """

    warnings: list[str]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""

    @abstractmethod
    def _summary(self) -> list[Block]: ...

    def __repr__(self) -> str:
        return as_text(self._with_warnings())

    def _repr_html_(self) -> str:
        return as_html(self._with_warnings(), main_svg(self._figures()))

    def _with_warnings(self) -> list[Block]:
        return [*self._summary(), "\n".join(f"Warning: {line}" for line in self.warnings)]
