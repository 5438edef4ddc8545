"""A table as columns of numbers and text. All tables are read here, whatever their columns mean."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from sys import intern
from unicodedata import normalize

import numpy as np

from handwire.errors import RecordingError
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.columns import TIME_COLUMNS, Column, key_of, listed, own_keys_with
from handwire.recordings.header import Header
from handwire.recordings.layout import find_layout
from handwire.recordings.numbers import parse_number, parse_plain, parse_time
from handwire.recordings.rows import Row, RowReader
from handwire.recordings.source import Source, read_text


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: list[Column]
    numbers: Floats
    """(rows, columns), in the units of the first header. Text and empty cells are NaN."""
    lines: Array
    """Each row's line in the file."""
    texts: dict[int, list[str]] = field(default_factory=dict)
    """The cells of each column that holds text."""
    faults: dict[int, str] = field(default_factory=dict)
    """Why a column cannot be read as numbers. That is an error only for whoever needs the column."""
    notices: list[str] = field(default_factory=list)
    header_line: int = 0
    """This is 0 if the file has no header."""

    @cached_property
    def labels(self) -> list[str]:
        return [column.label for column in self.columns]

    def find(self, *names: str) -> int | None:
        """Return the place of the column that has the first of these names, in any spelling."""
        places = (k for key in map(key_of, names) for k, each in enumerate(self.columns) if each.key == key)
        return next(places, None)

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def is_fractional(self, column: int) -> bool:
        return bool((self.numbers[:, column] % 1.0 > 0.0).any())

    def read(self, columns: Sequence[int] | Array) -> Floats:
        """Return (rows, *columns.shape) numbers, or raise `RecordingError` for a cell that is no number."""
        for column, fault in self.faults.items():  # in the order of their lines
            if column in np.ravel(columns):
                raise RecordingError(fault)
        return self.numbers.take(columns, axis=1)

    def read_clock(self, column: int) -> Floats:
        """Return a column of numbers as it is, and one of clock times or dates in seconds."""
        if column not in self.texts:
            return self.read([column])[:, 0]
        seconds = {}
        for cell in dict.fromkeys(cells := self.texts[column]):
            try:
                seconds[cell] = parse_time(cell)
            except ValueError as error:
                line = self.lines[cells.index(cell)]
                raise RecordingError(_fault(self.path, line, column, self.columns[column], error)) from None
        return np.array([seconds[cell] for cell in cells])

    def read_named(self, names: Sequence[str], needed_by: str) -> Floats:
        """Return (rows, names) numbers in metres, degrees or 0 to 1. An error says who needs the columns."""
        if missing := [name for name in names if not self.has(name)]:
            raise self.lacks(f"no column {listed(missing)}, which {needed_by} needs")
        places, factors = zip(*map(self.locate, names), strict=True)
        if not len(self.lines):
            raise RecordingError(f"{self.path}: no complete rows under the header in line {self.header_line}")
        values = self.read(places)
        values *= factors
        return values

    def locate(self, name: str) -> tuple[int, float]:
        """Return the place of a column that is there, and the factor that converts its unit."""
        first, *others = [k for k, column in enumerate(self.columns) if column.key == key_of(name)]
        where, column = f"{self.path}, line {self.header_line}", self.columns[first]
        if others:
            raise RecordingError(f"{where}: columns {first + 1} and {others[0] + 1} are both {name}")
        if column.factor is None:
            raise RecordingError(f"{where}, column {first + 1}: {column.label!r:.60} has an unknown unit")
        return first, column.factor

    def lacks(self, cause: str) -> RecordingError:
        """Make the error for a header that lacks something, unless the true cause is that there is none."""
        if not self.header_line:
            cause = "no header names the columns; expected names such as ThumbClosure, wrist_x or Joint1Tx"
        return RecordingError(f"{self.path}, line {self.header_line or 1}: {cause}")


def read_table(path: Source, inputs: Sequence[str] = (), text: str | None = None) -> Table:
    """Read a file, or its `text`. The names of a model's `inputs` help to find the header."""
    path, own_keys = Path(path), own_keys_with(inputs)
    text = text or read_text(path)
    layout = find_layout(path, text, own_keys)
    rows, collector = RowReader(path, text, layout, own_keys), _Collector(path, layout.header)
    for row in rows:
        collector.add(row)
    return collector.table(rows.notices)


class _Collector:
    """Parses rows into the columns of the first run, in whatever order and units later runs have them."""

    def __init__(self, path: Path, header: Header) -> None:
        self._path, self._header_line, self._columns = path, header.line, header.columns
        self._values, self._lines = array("d"), array("q")
        self._texts: dict[int, list[str]] = {}
        self._faults: dict[int, str] = {}
        self._current: list[Column] = []
        self._sources: list[tuple[int, float]] | None = None

    def add(self, row: Row) -> None:
        layout, line, cells = row
        if not self._lines:
            self._columns = self._current = layout.header.columns  # with their row of units
            self._texts = {column: [] for column in layout.text_columns}
        elif layout.header.columns is not self._current:
            self._follow(layout.header)
        if self._sources:
            cells = [cells[place] if place >= 0 else "" for place, _ in self._sources]
        for column, texts in self._texts.items():
            texts.append(intern(normalize("NFC", cells[column].strip())))
            if column in self._faults:
                cells[column] = "nan"
        try:
            numbers = parse_plain(cells, layout.decimal_mark)
        except ValueError:
            numbers = [self._parse(line, k, cell, layout.decimal_mark) for k, cell in enumerate(cells)]
        if self._sources:
            numbers = [number * scale for number, (_, scale) in zip(numbers, self._sources, strict=True)]
        self._values.fromlist(numbers)
        self._lines.append(line)

    def _follow(self, header: Header) -> None:
        """Work out where a later run has each column, and by what its numbers must be scaled."""
        self._current, self._sources = header.columns, None
        if [(c.key, c.factor) for c in header.columns] == [(c.key, c.factor) for c in self._columns]:
            return
        self._sources = []
        for column, wanted in enumerate(self._columns):
            found = [(k, c.factor) for k, c in enumerate(header.columns) if c.key == wanted.key]
            if len(found) == 1 and found[0][1]:
                self._sources.append((found[0][0], found[0][1] / (wanted.factor or 1.0)))
            else:
                self._sources.append((-1, 1.0))
                cause = f"column {wanted.name:.60}" + (" is doubled or has an unknown unit" if found else "")
                self._faults.setdefault(
                    column, f"{self._path}, line {header.line}: {'' if found else 'no '}{cause}"
                )

    def _parse(self, line: int, column: int, cell: str, decimal_mark: str) -> float:
        is_clock = self._columns[column].key in TIME_COLUMNS and column not in self._texts
        try:
            return (parse_time if is_clock else parse_number)(cell, decimal_mark)
        except ValueError as error:
            if column not in self._faults:
                self._faults[column] = _fault(self._path, line, column, self._columns[column], error)
                above = self._values[column :: len(self._columns)]
                if above and column not in self._texts and np.isnan(above).all():
                    # It was empty in the rows that were sampled, and turns out to hold text.
                    self._texts[column] = [""] * len(above) + [cell.strip()]
            return math.nan

    def table(self, notices: list[str]) -> Table:
        numbers = np.frombuffer(self._values).reshape(len(self._lines), len(self._columns))
        lines = np.array(self._lines)
        return Table(
            self._path, self._columns, numbers, lines, self._texts, self._faults, notices, self._header_line
        )


def _fault(path: Path, line: int, place: int, column: Column, error: ValueError) -> str:
    label = f" ({column.label:.60})" if column.label else ""
    return f"{path}, line {line}, column {place + 1}{label}: {error}"
