"""The rows of a text table as columns, by pandas' parser. What is not plainly a number is kept as text."""

import io
import itertools
import re
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from farr.errors import FarrError, notice
from farr.io.tables.columns import Column, as_labels, blank, column_of
from farr.io.tables.numbers import MISSING, reading
from farr.io.tables.outline import SEPARATORS, Outline, split
from farr.typing import Bools

_PLAIN = re.compile(r"[-+]?(?!0\d)\d*[.,]?\d+([eE][-+]?\d+)?", re.ASCII)
_MISSING = frozenset(MISSING)


class _Part(io.BytesIO):
    """A stream over part of some bytes, without a copy of them."""

    def __init__(self, text: bytes, start: int, end: int) -> None:
        super().__init__(text)
        self.seek(start)
        self._end = end

    def read(self, size: int | None = -1) -> bytes:
        left = self._end - self.tell()
        return super().read(left if size is None or size < 0 else min(size, left))

    read1 = read


def read_body(text: bytes, outline: Outline, decimal: str | None, place: str) -> tuple[list[Column], str | None]:
    """The columns, with one row for each line, and the decimal mark if the first rows prove it."""
    width = len(outline.names)
    cells = list(itertools.zip_longest(*outline.sample, fillvalue=""))[:width]
    marks = {position: _mark(set(column) - _MISSING) for position, column in enumerate(cells)}
    proven = Counter(mark for mark in marks.values() if mark in (".", ","))
    decimal = decimal or max(proven, key=proven.__getitem__, default=None)
    numeric = {position for position, mark in marks.items() if mark and mark in (decimal, "whole")}

    frame = _parse(text, outline, numeric, decimal)
    allowed = "iuf" if decimal else "iu"  # Until the mark is proven, 1.000 may be a thousand.
    kinds = [dtype.kind for dtype in frame.dtypes]
    if failed := {position for position in numeric if kinds[position] not in allowed}:
        del frame
        frame = _parse(text, outline, numeric - failed, decimal)
    *columns, spare = (column_of(series) for _, series in frame.items())
    if not (unused := blank(spare)).all():
        row = int(unused.argmin())
        if not as_labels(columns[0]).at(row).startswith("#"):
            raise _too_many(outline, outline.first_line + row)
    _check_short_rows(text, outline, blank(columns[-1]), place)
    return columns, decimal


def _mark(cells: set[str]) -> str | None:
    """For a column of plain numbers, the decimal mark that they prove, or `whole` for many different counts."""
    if not all(map(_PLAIN.fullmatch, cells)):
        return None
    if all(map(str.isdecimal, cells)):
        return "whole" if len(cells) > 120 and 3 <= max(map(len, cells)) < 15 else None
    return next(filter(None, (reading(cell).proves for cell in cells)), None)


def _parse(text: bytes, outline: Outline, numeric: set[int], decimal: str | None) -> pd.DataFrame:
    """One column more than the header has is read, to catch the rows that overflow."""
    width = len(outline.names) + 1
    long_digits = any(len(cell) > 16 and _PLAIN.fullmatch(cell) for row in outline.sample[:20] for cell in row)
    settings: dict[str, Any] = {
        "sep": r"\s+" if outline.separator == " " else outline.separator,
        "names": range(width),
        "index_col": False,
        # Not as categories, in which some versions of pandas turn the text 1.910 into the number 1.91.
        "dtype": {position: object for position in range(width) if position not in numeric},
        "na_values": dict.fromkeys(numeric, MISSING),
        "keep_default_na": False,
        "decimal": decimal or ".",
        "skipinitialspace": True,
        "skip_blank_lines": False,
        "float_precision": "round_trip" if long_digits else None,
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of mixed types in a column, which is then read again as text.
            frame: pd.DataFrame = pd.read_csv(_Part(text, outline.start, outline.end), **settings)
            return frame
    except ValueError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many(outline, outline.first_line + int(found[1]) - 1) from None
        if found := re.search(r"string starting at row (\d+)", str(error)):
            line = outline.first_line + int(found[1])
            raise FarrError(f"line {line} opens a quotation that is never closed. Remove or close it.") from None
        raise FarrError(f"its rows cannot be split into columns ({error}). Save it again as CSV.") from None


def _too_many(outline: Outline, line: int) -> FarrError:
    return FarrError(
        f"line {line} has more cells than the header's {len(outline.names)}. Name every column, and put quotes around "
        f"any number or label with {SEPARATORS[outline.separator]} in it."
    )


def _check_short_rows(text: bytes, outline: Outline, ends_blank: Bools, place: str) -> None:
    """The parser pads a short row, though the cell that it lacks may be any of them."""
    width, mark = len(outline.names), outline.separator
    if not ends_blank.any():
        return
    if mark != " " and text.count(mark.encode(), outline.start, outline.end) == len(ends_blank) * (width - 1):
        return
    lines = itertools.compress(enumerate(_Part(text, outline.start, outline.end)), ends_blank)
    for row, line in itertools.islice(lines, 10_000):
        cells = split(line.decode(), mark)
        if 1 < len(cells) < width and np.any([reading(cell) != (None, None) for cell in cells[:2] + cells[-1:]]):
            fault = f"line {outline.first_line + row} has {len(cells)} cells, and the header {width}"
            if mark == " ":
                raise FarrError(f"{fault}. Between spaces an empty cell cannot be seen, so write it as NA.")
            notice(f"{place}: {fault}. In such rows the last cells are taken to be missing.")
            return
