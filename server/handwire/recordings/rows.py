"""Deciding which lines of a table are rows of data. Every command reads its tables by these rules."""

import csv
import re
from collections import deque
from collections.abc import Iterator, Set
from dataclasses import replace
from functools import cached_property
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path

from handwire.errors import RecordingError
from handwire.recordings.cells import count_numbers, expand_vectors, filled, mark_vectors, split_line
from handwire.recordings.columns import is_units_row
from handwire.recordings.header import Header, count_own_columns, parse_header, parse_own_header
from handwire.recordings.layout import Layout
from handwire.recordings.numbers import decimal_mark_of, is_cut_number, is_number
from handwire.recordings.source import PADDING, numbered_lines

_TOTAL = re.compile(r"\W*((grand |sub)?totals?|sum|summe|mean|average|avg)\W*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(.* )?(sub)?totals?\W*|\W*(sum|mean|average|avg|median|min|max|minimum|maximum|std|stdev|count|summe"
    r"|gesamt|mittelwert|moyenne|somme|totale|media|promedio|suma|итого|среднее|合计|合計|总计|平均)\W*",
    re.IGNORECASE,
)
_PHRASE = re.compile(r"\s*[^\W\d_](\D*|.*\S .*\S\s*)")  # such as `End` or `Take 2`, but not `img_2.jpg`
_LABEL_ROWS = 3  # a word that labels this many rows is data, since a summary has one row for each hand
_LAST_ROWS = 200  # of a run, which are held back until its end is known
_ONE_HAND = 63  # columns
_MOST_LINES_IN_A_CELL = 20
_MOST_NOTICES = 20

Row = tuple[Layout, int, list[str]]
"""The layout of a row's run, its line number, and its cells."""


class RowReader:
    """Makes one pass over a table. Afterwards, `notices` says what was left out."""

    def __init__(self, path: Path, text: str, layout: Layout, own_keys: Set[str]) -> None:
        self._path, self._text, self._first, self._own_keys = path, text, layout, own_keys
        self._lines = numbered_lines(path, text)
        self._passed_over, self._first_passed_over = 0, len(text)
        self.notices: list[str] = []

    def __iter__(self) -> Iterator[Row]:
        """Yield each row of data, with exactly one cell for each column of its run's header."""
        for _, run in groupby(self._without_totals(self._split_rows()), key=itemgetter(0)):
            last_rows: deque[Row] = deque()
            for row in run:
                last_rows.append(row)
                if len(last_rows) > _LAST_ROWS:
                    yield self._completed(*last_rows.popleft())
            while last_rows and _ends_in_footer([cells for _, _, cells in last_rows]):
                self._pass_over(last_rows.pop()[1])
            if last_rows and self._ends_cut_short(last_rows):
                self._note(last_rows.pop()[1], "cut short, so it was dropped")
            yield from (self._completed(*row) for row in last_rows)
        if self._passed_over:
            self.notices.append(
                f"{self._path}: passed over {self._passed_over} line(s) of text, "
                f"from line {self._first_passed_over}"
            )

    def _split_rows(self) -> Iterator[Row]:
        """Yield the lines that are neither blank, nor headers, nor remarks."""
        layout, is_under_header = self._first, bool(self._first.header.line)
        for line, text in self._lines:
            if line == layout.header.line or not text.strip(PADDING):
                continue
            if layout.first_line is None or line < layout.first_line:
                self._pass_over(line)
                continue
            cells = self._split(line, text, layout)
            if header := self._appended_header(line, text, cells, layout):
                layout, is_under_header = _under(header, layout), True
                continue
            if is_under_header and is_units_row(cells):
                units = chain(cells, [""] * len(layout.header.columns))
                columns = [column.with_unit(next(units)) for column in layout.header.columns]
                layout = replace(layout, header=layout.header._replace(columns=columns))
            elif _is_remark(cells, layout):
                self._pass_over(line)
            else:
                if not layout.decimal_mark:
                    layout = replace(layout, decimal_mark=decimal_mark_of(cells, layout.header.delimiter))
                yield layout, line, cells
            is_under_header = False

    def _split(self, line: int, text: str, layout: Layout) -> list[str]:
        """Return a row's cells. A quoted cell may go on in the following lines."""
        delimiter, width = layout.header.delimiter, len(layout.header.columns)
        if layout.vector_sizes:
            return expand_vectors(split_line(mark_vectors(text), delimiter), layout.vector_sizes)
        if '"' not in text:
            cells = split_line(text, delimiter)
            return cells if len(cells) <= width else split_line(mark_vectors(text), delimiter)
        for _ in range(_MOST_LINES_IN_A_CELL):
            try:
                # The end of the input closes an open quote, so a further line shows whether one was open.
                cells, *further = csv.reader([text, "\n"], delimiter=delimiter, skipinitialspace=True)
            except csv.Error as error:
                raise self._error(line, str(error)) from None
            if further or not (following := next(self._lines, (0, ""))[1]):
                return cells
            next_cells = split_line(following, delimiter)
            if len(next_cells) >= width and 2 * count_numbers(next_cells) > width:
                break
            text += following
        raise self._error(line, "a quote is opened and never closed")

    def _appended_header(self, line: int, text: str, cells: list[str], layout: Layout) -> Header | None:
        """Return the header of a new run, if this line is one. It may continue a line that a crash cut."""
        current = layout.header
        if not current.line:
            return None
        content, repeated = text.rstrip(PADDING), current.text.rstrip(PADDING)
        if content.endswith(repeated):
            if any(map(str.isdigit, content.removesuffix(repeated))):
                self._note(line, "cut short, so it was dropped")
            return current._replace(line=line)
        if len(cells) >= len(current.columns) and any(map(is_number, reversed(cells))):
            return None
        if (own := parse_own_header(line, text, self._own_keys)) and count_own_columns(
            own, self._own_keys
        ) > 1:
            return own
        if any(map(is_number, cells[-2:])):
            return None
        header = parse_header(line, text, current.delimiter, layout.vector_sizes)
        keys, wanted = ({column.key for column in each.columns} - {""} for each in (header, current))
        return header if keys == wanted else None

    def _without_totals(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Leave out the rows that start with a word such as Total, unless it is a label like any other."""
        for word, group in groupby(rows, key=lambda row: _total_in(row[2])):
            first = list(islice(group, _LABEL_ROWS if word else 0))
            if not word or (len(first) == _LABEL_ROWS and 0 in first[0][0].text_columns):
                yield from chain(first, group)  # noqa: B031
            else:
                for _, line, _ in chain(first, group):
                    self._pass_over(line)

    def _ends_cut_short(self, last_rows: deque[Row]) -> bool:
        """Tell whether a run's last row lacks cells, or ends the file in the middle of a number."""
        layout, line, cells = last_rows[-1]
        last = len(layout.header.columns) - 1
        if len(cells) <= last:
            return not _lacks_whole_hands(cells, layout) or count_numbers(cells[1:]) == 0
        if self._text[-1] in '\r\n")]' or last in layout.text_columns or len(cells) > last + 1:
            return False
        *above, cell = [row[last].strip() for _, _, row in last_rows if len(row) > last]
        if line == self._last_line:
            if is_cut_number(cell, above):
                return True
            if 2 * sum(len(each) > len(cell) + 1 for each in above) > len(above) + 1:
                doubt = f"its last number, {cell!r:.40}, may be cut short; it was kept"
                self._note(line, f"the file ends without a line break, so {doubt}")
        return False

    @cached_property
    def _last_line(self) -> int:
        return 1 + self._text.count("\n") + self._text.count("\r") - self._text.count("\r\n")

    def _completed(self, layout: Layout, line: int, cells: list[str]) -> Row:
        """Pad or trim a row to the header's width, or refuse it if its cells may have shifted."""
        header, width = layout.header, len(layout.header.columns)
        if len(cells) == width:
            return layout, line, cells
        if len(cells) < width and not count_numbers(cells[1:]):
            cells = cells[:1]  # a loss of tracking, of which the logger wrote only the time
        elif (count := len(filled(cells))) > width:
            raise self._error(line, _wrong_width(count, header))
        elif len(cells) < width and not _lacks_whole_hands(cells, layout):
            raise self._error(line, _wrong_width(len(cells), header))
        return layout, line, cells[:width] + [""] * (width - len(cells))

    def _pass_over(self, line: int) -> None:
        self._passed_over += 1
        self._first_passed_over = min(self._first_passed_over, line)

    def _note(self, line: int, notice: str) -> None:
        if len(self.notices) < _MOST_NOTICES:
            self.notices.append(f"{self._path}, line {line}: {notice}")

    def _error(self, line: int, cause: str) -> RecordingError:
        return RecordingError(f"{self._path}, line {line}: {cause}")


def _under(header: Header, layout: Layout) -> Layout:
    """Return the layout of an appended run. With a new delimiter, its first row decides the decimal mark."""
    if header.columns is layout.header.columns:
        return replace(layout, header=header)
    text_keys = {layout.header.columns[k].key for k in layout.text_columns}
    texts = [k for k, column in enumerate(header.columns) if column.key in text_keys]
    mark = layout.decimal_mark if header.delimiter == layout.header.delimiter else ""
    return replace(layout, header=header, text_columns=texts, decimal_mark=mark)


def _lacks_whole_hands(cells: list[str], layout: Layout) -> bool:
    """A logger may end a row early for a hand that it did not see."""
    return (len(layout.header.columns) - len(cells)) % _ONE_HAND == 0


def _total_in(cells: list[str]) -> str:
    first = next(filter(str.strip, cells), "")
    return first if _TOTAL.fullmatch(first) else ""


def _is_remark(cells: list[str], layout: Layout) -> bool:
    """Tell whether a row is a comment, a title or a note between the rows of data."""
    first, width = next(filter(str.strip, cells), ""), len(layout.header.columns)
    if is_number(first):
        return False
    if not first or first.lstrip().startswith(("# ", "//")):
        return True
    if len(cells) < width or any(map(str.strip, cells[width:])):
        is_lost_hand = len(cells) < width and _lacks_whole_hands(cells, layout)
        return first.lstrip().startswith("#") or count_numbers(cells[1:]) <= (0 if is_lost_hand else 1)
    return cells.index(first) not in layout.text_columns and _is_sparse(cells)


def _is_sparse(cells: list[str]) -> bool:
    return sum(bool(cell.strip()) for cell in cells) <= len(cells) // 2


def _ends_in_footer(rows: list[list[str]]) -> bool:
    """Tell whether the last of a run's rows is a summary, in any language, or a footer padded with cells."""
    *above, last = rows

    def is_rare(place: int) -> bool:
        return sum(row[place : place + 1] == [last[place]] for row in rows) < _LABEL_ROWS

    if any(_STATISTIC.fullmatch(cell.strip()) and is_rare(k) for k, cell in enumerate(last) if above):
        return True
    if not above or not _PHRASE.fullmatch(last[0]) or is_number(last[0]) or not is_rare(0):
        return False
    is_usual = 2 * sum(bool(_PHRASE.fullmatch(row[0])) for row in above) > len(above)
    return _is_sparse(last) or not is_usual


def _wrong_width(count: int, header: Header) -> str:
    width = len(header.columns)
    cause = f"{count} cells under a header of {width}" if header.line else f"{count} cells in rows of {width}"
    if header.delimiter == "," and count > 1.2 * width:
        return (
            f"{cause}. If the numbers have decimal commas, they cannot be told from the commas between "
            "columns: record with the invariant culture, or separate columns with semicolons"
        )
    if not header.line:
        return cause
    if count > width:
        return f"{cause}; column {width + 1} has no name"
    return f"{cause}; the row ends before column {header.columns[count].name!r:.60}"
