"""A result that shows as tables and a plot, however long its arrays are."""

from abc import abstractmethod

from digital.figures import Plotted, main_svg
from digital.offline.fits.display import Block, as_html, as_text


class Shown(Plotted):
    """It prints its summary, and Jupyter shows its main figure too. A dataclass sets repr=False."""

    @abstractmethod
    def _summary(self) -> list[Block]: ...

    def __repr__(self) -> str:
        return as_text(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary(), main_svg(self._figures()))
