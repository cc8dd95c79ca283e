"""The one reader of records: tables in text files and workbooks, as they were saved."""

from digital.records.record import Record, read_record

__all__ = ["Record", "read_record"]
