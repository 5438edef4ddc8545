"""Working out from a table's first lines how it is laid out."""

from collections import Counter
from collections.abc import Set
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from handwire.recordings.cells import (
    DELIMITERS,
    VECTOR_MARK,
    count_numbers,
    expand_vectors,
    filled,
    mark_vectors,
    split_line,
)
from handwire.recordings.columns import UNNAMED
from handwire.recordings.header import Header, find_own_header, guess_header
from handwire.recordings.names import coordinate_in
from handwire.recordings.numbers import decimal_mark_of, is_number, parse_number
from handwire.recordings.source import PADDING, Lines, numbered_lines

_FIRST_LINES, _SAMPLE_LINES = 5000, 60
_FEWEST_NUMBERS = 3  # in a row of a tracker's file: x, y and z

Rows = dict[int, list[str]]
"""The cells of some rows, by their line numbers."""


@dataclass(frozen=True, eq=False)
class Layout:
    """How to read a run, which is the rows under one header. Loggers append runs to a file."""

    header: Header
    first_line: int | None
    """The rows begin here. It is None if the file has no rows of numbers."""
    decimal_mark: str
    text_columns: list[int]
    vector_sizes: dict[int, int]
    """The cells at these places each hold this many numbers."""


def find_layout(path: Path, text: str, own_keys: Set[str]) -> Layout:
    """A header of Handwire's own columns decides the layout. In any other file, the rows of numbers do."""
    lines = list(
        islice((each for each in numbered_lines(path, text) if each[1].strip(PADDING)), _FIRST_LINES)
    )
    if not (header := find_own_header(path, lines, own_keys)):
        return _layout_from_numbers(lines)
    # An appended run may be laid out otherwise, so the sample ends where a column's name comes again.
    name = max((column.name.casefold() for column in header.columns), key=len)
    below = (each for each in lines if each[0] > header.line)
    sample = _sample(list(takewhile(lambda each: name not in each[1].casefold(), below)))
    rows = [split_line(text, header.delimiter) for _, text in sample]
    return _layout(header, header.line + 1, [row for row in rows if len(row) >= len(header.columns)], {})


def _sample(lines: Lines) -> Lines:
    """Take the first lines and the longest, because a file may start with a long loss of tracking."""
    longest = sorted(lines, key=lambda each: -len(each[1]))
    return sorted({*lines[:_SAMPLE_LINES], *longest[:_SAMPLE_LINES]})


def _layout(header: Header, first_line: int | None, rows: list[list[str]], sizes: dict[int, int]) -> Layout:
    columns = [
        [row[k] for row in rows if k < len(row) and row[k].strip()] for k in range(len(header.columns))
    ]
    texts = [k for k, cells in enumerate(columns) if 2 * count_numbers(cells) < len(cells)]
    numbers = [cell for k, cells in enumerate(columns) if k not in texts for cell in cells]
    return Layout(header, first_line, decimal_mark_of(numbers, header.delimiter), texts, sizes)


def _layout_from_numbers(lines: Lines) -> Layout:
    delimiter = _find_delimiter(lines)
    rows, sizes = _rows_of_numbers(_sample(lines), delimiter)
    above = [each for each in lines if each[0] < min(rows)] if rows else lines
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=widths.__getitem__, default=0)
    if header := guess_header(above, delimiter, sizes, width):
        header = _with_unnamed_columns(header, rows, width)
        return _layout(header, header.line + 1 if rows else None, list(rows.values()), sizes)
    # Rows of a tracking loss may stand above the first row that was sampled.
    split = ((line, expand_vectors(split_line(mark_vectors(text), delimiter), sizes)) for line, text in above)
    lost = [line for line, cells in split if len(cells) >= width and count_numbers(cells)]
    header = Header(0, "", delimiter, [UNNAMED] * max(widths, default=0))
    return _layout(header, min([*lost, *rows]) if rows else None, list(rows.values()), sizes)


def _find_delimiter(lines: Lines) -> str:
    """Choose the one that gives the most numbers for the fewest cells: `0,5;1,5` is not 0, `5;1` and 5."""
    longest = sorted((text for _, text in lines), key=len, reverse=True)[:12]

    def score(delimiter: str) -> float:
        rows = [list(filter(str.strip, split_line(mark_vectors(text), delimiter))) for text in longest]
        counts = [(count_numbers(cells), len(cells)) for cells in rows]
        return sum(numbers - 0.25 * width for numbers, width in counts if numbers >= _FEWEST_NUMBERS)

    return max(DELIMITERS, key=lambda delimiter: (score(delimiter), "".join(longest).count(delimiter)))


def _rows_of_numbers(lines: Lines, delimiter: str) -> tuple[Rows, dict[int, int]]:
    """Return the lines that hold data, with a cell for each number, and the sizes of their vectors."""
    rows = {line: split_line(mark_vectors(text), delimiter) for line, text in lines}
    rows = {line: cells for line, cells in rows.items() if _is_data(cells)}
    sizes = {k: n for row in rows.values() for k, cell in enumerate(row) if (n := cell.count(VECTOR_MARK))}
    rows = {line: filled(expand_vectors(cells, sizes)) for line, cells in rows.items()}
    widest = max(map(len, rows.values()), default=0)
    return {line: cells for line, cells in rows.items() if 3 * len(cells) > widest}, sizes


def _is_data(cells: list[str]) -> bool:
    """Tell whether a row has numbers, other than the 0, 1, 2, ... that pandas writes over unnamed columns."""
    if count_numbers(cells) < _FEWEST_NUMBERS:
        return False
    numbers = [parse_number(cell) for cell in cells if is_number(cell)]
    return len(numbers) < _FEWEST_NUMBERS or np.mean(np.diff(numbers) == 1) < 0.9


def _with_unnamed_columns(header: Header, rows: Rows, width: int) -> Header:
    """Widen a header that ends in a delimiter, or leaves out an appended label or R's row names."""
    missing = width - len(header.columns)
    if header.text.rstrip('\r\n" ').endswith(header.delimiter):
        return header._replace(columns=header.columns + [UNNAMED] * missing)
    if missing != 1:
        return header
    ends_in_labels = all(not is_number(row[-1]) or row[-1].strip().isdecimal() for row in rows.values())
    if ends_in_labels and coordinate_in(header.columns[-1].name):
        return header._replace(columns=[*header.columns, UNNAMED])
    return header._replace(columns=[UNNAMED, *header.columns])
