"""Finding the line that names a table's columns."""

import re
from collections.abc import Mapping, Set
from pathlib import Path
from typing import NamedTuple

from handwire.errors import RecordingError
from handwire.recordings.cells import DELIMITERS, count_numbers, filled, split_line
from handwire.recordings.columns import (
    LANDMARK_KEYS,
    Column,
    has_own_landmarks,
    is_units_row,
    key_of,
    parse_column,
)
from handwire.recordings.names import coordinate_in
from handwire.recordings.source import Lines

MOST_TITLE_LINES = 200


class Header(NamedTuple):
    line: int
    """This is 0 in a file without a header, whose columns have empty names."""
    text: str
    delimiter: str
    columns: list[Column]


def parse_header(line: int, text: str, delimiter: str, vector_sizes: Mapping[int, int] = {}) -> Header:
    """Read a line as a header. A cell that stands over a vector gives a column for each of its numbers."""
    names = []
    for place, cell in enumerate(filled(split_line(text, delimiter))):
        parts, size = re.split(r"[,;]", cell), vector_sizes.get(place, 1)
        if len(parts) == 3 and all(map(coordinate_in, parts)):
            names += parts
        elif size in (2, 3):
            names += [f"{cell} {axis}" for axis in "xyz"[:size]]
        else:
            names += [cell] if size == 1 else [""] * size
    return Header(line, text, delimiter, list(map(parse_column, names)))


def count_own_columns(header: Header, own_keys: Set[str]) -> int:
    """Count the columns among `own_keys`, and those of Handwire's landmarks if they are nearly all there."""
    keys = {column.key for column in header.columns}
    count = len(keys & own_keys) + has_own_landmarks(keys) * len(keys & LANDMARK_KEYS)
    # Between spaces, the words of a title would pass for columns.
    return 0 if header.delimiter == " " and (count < 2 or 4 * count < len(keys)) else count


def parse_own_header(line: int, text: str, own_keys: Set[str]) -> Header | None:
    """Read a line with the delimiter that shows the most of Handwire's own columns, if any does."""
    squeezed = key_of(text)
    if not any(key in squeezed for key in (*own_keys, *LANDMARK_KEYS)):  # this spares parsing most rows
        return None
    headers = [parse_header(line, text, delimiter) for delimiter in DELIMITERS]
    best = max(headers, key=lambda header: count_own_columns(header, own_keys))
    return best if count_own_columns(best, own_keys) else None


def find_own_header(path: Path, lines: Lines, own_keys: Set[str]) -> Header | None:
    """Return the line above the data that names the most of Handwire's own columns, if any names one."""
    best = None
    for line, text in lines[:MOST_TITLE_LINES]:
        if best and _is_row_under(best, split_line(text, best.delimiter)):
            break
        header = parse_own_header(line, text, own_keys)
        if header and (not best or count_own_columns(header, own_keys) > count_own_columns(best, own_keys)):
            best = header
    for line, text in lines:
        if best and line < best.line and _is_row_under(best, filled(split_line(text, best.delimiter))):
            cause = f"a row of numbers stands above the header in line {best.line}"
            raise RecordingError(f"{path}, line {line}: {cause}")
    return best


def _is_row_under(header: Header, cells: list[str]) -> bool:
    return len(cells) >= len(header.columns) and 2 * count_numbers(cells) > sum(map(bool, cells))


def guess_header(lines: Lines, delimiter: str, vector_sizes: dict[int, int], width: int) -> Header | None:
    """Of the lines that are about `width` columns wide, return the first that names the most coordinates."""
    best, most = None, -1
    for line, text in lines[:MOST_TITLE_LINES]:
        header = parse_header(line, text, delimiter, vector_sizes)
        cells = filled(split_line(text, delimiter))
        named = sum(coordinate_in(column.name) is not None for column in header.columns)
        is_wide = named >= 2 or len(header.columns) >= max(width - 1, 3)
        is_blank = all(cell.strip().casefold() in ("", "nan") for cell in cells[len(cells) // 2 :])
        if is_wide and named > most and not is_blank and not is_units_row(cells):
            best, most = header, named
    return best
