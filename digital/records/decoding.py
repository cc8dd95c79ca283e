"""From a file's bytes to its lines of text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from digital.checks import DataError
from digital.records import limits

_MARKS = (  # UTF-32's mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"{\\rtf": "a rich text document",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "cp437", "cp850", "cp866", "koi8_r", "mac_roman"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_MARKUP = re.compile(r'\s*(<[?!]?[a-zA-Z]+[\s>]|\{\s*"[^"]*"\s*:|\[\s*[\[{])')
_HEAD = 65536


@dataclass(frozen=True)
class Text:
    """A text file's bytes, and their encoding."""

    data: bytes
    encoding: str
    guessed: bool = False

    def lines(self) -> Iterator[str]:
        """Yield the lines, each ending in a line feed if it has any end."""
        stream = io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors="replace")
        for number, line in enumerate(iter(partial(stream.readline, limits.MAX_LINE + 1), ""), 1):
            if len(line) > limits.MAX_LINE:
                limits.check_size(len(line), limits.MAX_LINE, f"characters on line {number}")
            yield line

    def spellings(self, name: str) -> set[str]:
        """Return what `name` would be in each code page that the file may be in."""
        found = set()
        for page in _CODE_PAGES if self.guessed and not name.isascii() else ():
            with suppress(UnicodeError):
                found.add(name.encode(self.encoding).decode(page))
        return found


def decode(data: bytes) -> Text:
    """Find the encoding of `data`, and refuse what is not a table in text."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise DataError(f"it is {kind}. Save the table as CSV or as a plain .xlsx file.")
    if wide := _wide_encoding(data):
        data = data.decode(wide, errors="replace").encode()
    # A logger that loses power leaves zeros, DOS ends a file with Ctrl-Z, and a CSV writer on
    # Windows may double the carriage return.
    data = data.rstrip(b"\x00\x1a").replace(b"\r\r\n", b"\r\n")
    data = data.removeprefix(codecs.BOM_UTF8).removeprefix(codecs.BOM_UTF8)  # saved twice over
    head = data[:_HEAD].decode("latin-1")
    if len(_CONTROL.findall(head)) > len(head) / 50:
        raise DataError("it is a binary file, not text. Save the table as CSV or .xlsx.")
    if _MARKUP.match(head):
        raise DataError("it holds JSON, HTML or XML, not a table. Save the table as CSV or .xlsx.")
    if len(re.findall(r"^# name: .*\n# type: ", head, re.MULTILINE)) > 1:
        raise DataError(
            "it has several variables in Octave's text format. Save them with save -v7."
        )
    if (zero := data.find(b"\x00")) >= 0:
        raise DataError(
            f"line {len(data[: zero + 1].splitlines())} holds zero bytes, so the file is damaged "
            "there. Mend that line, or keep the rows on one side of it."
        )
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return Text(data, _code_page(data[:_HEAD]), guessed=True)
    return Text(data, "utf-8")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each digit.
    even, odd = data[0:_HEAD:2], data[1:_HEAD:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _code_page(head: bytes) -> str:
    """Guess the code page. Only names and notes depend on it, since digits are the same in all."""
    # A few accents and degree signs give a detector nothing to go on; words in other scripts do.
    if re.search(rb"[\x80-\xff]{3}", head):
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in head.splitlines() if not line.isascii())
        if best := from_bytes(words, cp_isolation=list(_CODE_PAGES)).best():
            return best.encoding
    return "cp1252"
