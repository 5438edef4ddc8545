"""Splitting a line of a table into its cells."""

import csv
import re

from handwire.recordings.numbers import is_number

DELIMITERS = "\t;|, "

_NUMBER = r"\s*(?:[-+]?[\d.]+(?:e[-+]?\d+)?|nan)\s*"
_INNER = r"[-+\d\s.,eEnNaxyz:'{}]"
_TUPLE = rf"\({_INNER}{{3,5000}}\)"
_LIST = rf"\[(?:{_INNER}|{_TUPLE}|\[{_INNER}{{3,200}}\]){{1,5000}}\]"
# Unity's Vector3.ToString, Python's tuples and lists, and three numbers in one pair of quotes.
_VECTOR = re.compile(rf'"?(?:{_TUPLE}|{_LIST})"?|"{_NUMBER}(?:,{_NUMBER}){{2,}}"')
_IN_VECTOR = re.compile(r"""[^\s,()\[\]"xyz:'{}]+""")
VECTOR_MARK = "\x01"
_ONE_VECTOR = re.compile(rf"\s*{VECTOR_MARK}[^\s,;|]*\s*")


def split_line(text: str, delimiter: str) -> list[str]:
    """Return a line's cells without their quotes. A line that is not valid CSV has none."""
    if '"' not in text:
        return text.split() if delimiter == " " else text.rstrip("\r\n").split(delimiter)
    try:
        return next(csv.reader([text.strip(" \r\n")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def filled(cells: list[str]) -> list[str]:
    """Return the cells without the empty ones that spreadsheets pad a row with."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def mark_vectors(text: str) -> str:
    """Put `VECTOR_MARK` before each number of a vector such as `(1, 2, 3)`, so that it stays one cell."""

    def marked(vector: re.Match[str]) -> str:
        numbers = _IN_VECTOR.findall(vector[0])
        # One number in brackets is an accountant's minus, which must not be lost.
        is_vector = len(numbers) > 1 and all(map(is_number, numbers[:3]))
        return "".join(VECTOR_MARK + number for number in numbers) if is_vector else vector[0]

    return _VECTOR.sub(marked, text) if "(" in text or "[" in text or '"' in text else text


def expand_vectors(cells: list[str], sizes: dict[int, int]) -> list[str]:
    """Give each number of a marked vector its own cell. Any other cell in a vector's place is repeated."""
    flat = []
    for place, cell in enumerate(cells):
        flat += cell.split(VECTOR_MARK)[1:] if VECTOR_MARK in cell else [cell] * sizes.get(place, 1)
    return flat


def count_numbers(cells: list[str]) -> int:
    """Count the numbers in these cells, including those in marked vectors."""
    return sum(cell.count(VECTOR_MARK) if _ONE_VECTOR.fullmatch(cell) else is_number(cell) for cell in cells)
