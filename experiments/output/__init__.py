"""The files that commands write: atomic, strict, and the same bytes for the same seed."""

from experiments.output.atomic import atomic_file, check_folder, staged_folder, write_text
from experiments.output.csv_file import write_csv, write_csv_rows
from experiments.output.json_file import json_text, write_json
from experiments.output.vcd_file import write_vcd

__all__ = [
    "atomic_file",
    "check_folder",
    "json_text",
    "staged_folder",
    "write_csv",
    "write_csv_rows",
    "write_json",
    "write_text",
    "write_vcd",
]
