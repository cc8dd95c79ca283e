"""The one reader of records: tables in text files and workbooks, as they were saved."""

from digital.records.reading import read_record
from digital.records.record import Record

__all__ = ["Record", "read_record"]
