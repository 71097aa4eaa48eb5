"""Reading a user's table from text, a workbook, Parquet or NumPy's arrays."""

from collections.abc import Collection
from pathlib import Path

from qas_tasks.readers import files
from qas_tasks.readers.tables.arrays import read_numpy
from qas_tasks.readers.tables.delimited import parse_delimited
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.parquet import PARQUET, read_parquet
from qas_tasks.readers.tables.raw import RawTable
from qas_tasks.readers.tables.workbooks import XLS, read_workbook
from qas_tasks.readers.text import decode


def read_table(path: Path, options: ReadingOptions, categories: Collection[str] = ()) -> RawTable:
    """Read the table at `path`. Its format is detected from its content.

    A last row that starts with one of `categories`, such as "average", is never taken for a footer.
    """
    raw = files.read_bytes(path.expanduser())
    if raw.startswith(files.NPY) or files.is_npz(raw) or path.suffix.lower() == ".npz":
        return read_numpy(raw, path, options)
    if raw.startswith(PARQUET) and (raw.endswith(PARQUET) or b"\0" in raw):
        return read_parquet(raw, path)
    if raw.startswith((files.ZIP, XLS)):
        return read_workbook(raw, path, options, categories)
    text = decode(raw, path, options.charset, options.legacy)
    return parse_delimited(text, path.name, options, categories)
