"""How large a record may be."""

from digital.checks import DataError

MAX_BYTES = 1_000_000_000  # of a file, and of a workbook once unpacked
MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000
MAX_LINE = 1_000_000  # characters


def check_size(amount: int, limit: int, what: str) -> None:
    """Refuse more than `limit` of `what`."""
    if amount > limit:
        raise DataError(
            f"it has more than {limit:,} {what}, which is the limit. "
            "Save the rows and columns that you need in a smaller file."
        )
