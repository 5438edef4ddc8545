"""Parsing numbers and clock times, as locales and spreadsheets spell them."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

_MISSING = {"", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "null", "none"}
_INFINITE = {"inf", "infinity", "∞"}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:\.\d+)?)")
# .NET's DateTime.ToString in any culture: 12/20/2026 7:03:00 AM, 20.12.2026 07:03:00, 2026/12/20 7:03:00.
_LOCAL_DATE = re.compile(
    r"(?:\d\d?[./-]\d\d?[./-]\d{4}|\d{4}[./-]\d\d?[./-]\d\d?)?[\s_.]*"
    r"(\d\d?):(\d\d):(\d\d)(?:[.:](\d+))?\s*(?:([ap])\.?\s?m\.?)?(?:\s*[+-]\d\d:\d\d)?",
    re.IGNORECASE,
)
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u200b": None})


def parse_number(cell: str, decimal_mark: str | None = None) -> float:
    """Return a cell's number, or NaN if it is empty. Raises `ValueError` with the cause.

    With the file's `decimal_mark`, a number such as 1.234 is refused if it may be a thousand times larger.
    """
    if decimal_mark != "," and _PLAIN.fullmatch(cell):
        return float(cell)
    text = cell.translate(_SPELLINGS).strip().casefold().removeprefix("'").removesuffix("°").strip()
    if text in _MISSING:
        return math.nan
    if text.lstrip("+-") in _INFINITE:
        return -math.inf if text.startswith("-") else math.inf
    divisor = 100.0 if text.endswith("%") else 1.0
    text = text.removesuffix("%").strip()
    if grouped := _GROUPED.fullmatch(text):
        separator, mark = grouped.groups()
        if mark or separator not in ".,":
            text = text.replace(separator, "")
        elif text.count(separator) > 1:
            raise ValueError(
                f"{cell!r:.40} has thousands separators and no decimals; a spreadsheet may have "
                "mistaken the decimal mark, so use the file as it was recorded"
            )
        elif decimal_mark and separator != decimal_mark:
            raise ValueError(
                f"{cell!r:.40} is ambiguous: the file's decimal mark is {decimal_mark!r}, so {separator!r} "
                "may separate thousands; use one decimal mark throughout"
            )
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError(f"{cell!r:.40} is not a number")
    return float(text) / divisor


def parse_plain(cells: list[str], decimal_mark: str) -> list[float]:
    """Parse a row of plain numbers quickly. Raises `ValueError` if any cell needs `parse_number`."""
    joined = "\n".join(cells)
    if "_" in joined or (decimal_mark == "," and "." in joined):
        raise ValueError
    if decimal_mark == ",":
        cells = joined.replace(",", ".").split("\n", len(cells) - 1)
    return list(map(float, cells if all(cells) else [cell or "nan" for cell in cells]))


@lru_cache(maxsize=1024)  # labels and dates repeat, and are slow to refuse
def is_number(cell: str) -> bool:
    """Tell whether a cell is a number in any spelling. An empty cell is not."""
    try:
        parse_number(cell)
    except ValueError:
        return False
    return bool(cell.strip())


def decimal_mark_of(cells: list[str], delimiter: str) -> str:
    """Return the mark that most of these numbers have. Without a majority, semicolons suggest commas."""
    lead = sum((cell.rfind(",") > cell.rfind(".")) - (cell.rfind(",") < cell.rfind(".")) for cell in cells)
    return "," if lead > 0 or (lead == 0 and delimiter == ";") else "."


def is_cut_number(cell: str, above: list[str]) -> bool:
    """Tell from the cells above it whether a file's very last cell is only the start of a number."""
    if not is_number(cell) or cell[-1] in ".,":
        return bool(above) and is_number(above[-1]) and not math.isnan(parse_number(above[-1]))
    own, *others = (len(re.sub(r".*[.,]|.*", "", each, count=1)) for each in (cell, *above))  # decimals
    # Fixed-point columns keep their trailing zeros; a column of shortest spellings never has one.
    is_fixed = len(set(others)) == 1 and any(each.endswith("0") for each in above)
    return is_fixed and own < others[0] and cell.casefold() != "nan"


def parse_time(cell: str, decimal_mark: str | None = None) -> float:
    """Return the seconds of a number, of a clock time such as 14:03:07.25, or of a date and time.

    Of a date that is not ISO 8601 only the time of day counts, since 01/02 has two readings.
    """
    if ":" not in cell:
        return parse_number(cell, decimal_mark)
    text = cell.strip().replace(",", ".")
    if clock := _CLOCK.fullmatch(text):
        return 3600.0 * int(clock[1] or 0) + 60.0 * int(clock[2]) + float(clock[3])
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        if local := _LOCAL_DATE.fullmatch(text):
            hours, minutes, seconds, fraction, half = local.groups()
            hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
            return 3600.0 * hour + 60.0 * int(minutes) + float(f"{seconds}.{fraction or 0}")
        raise ValueError(
            f"{cell!r:.40} is not a time; give seconds, 14:03:07.25 or 2025-06-13T14:03:07.25"
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
