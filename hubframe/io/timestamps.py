"""Convert cells to dates and times of day."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.io.sheet import Cell, Column, text_of

# The first letters of the months' names in English, German, French and Italian.
MONTH_PREFIXES = (
    "jan|jän|gen",
    "feb|fév",
    "mar|mär|mrz",
    "apr|avr",
    "may|mai|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|déc|dic",
)
WEEKDAY = r"[^\W\d_]{2,10}\.?,? "
MONTH_NAME = r"[^\W\d_]{3,9}\.?"
YEAR = r"(?:\d{4}|\d\d)(?!\d)"
DATE = (
    r"(?P<iso>\d{4}(?:[-/.] ?\d\d?[-/.] ?\d\d?\.?|-\d\d$))"  # 2025-01-31
    rf"|(?P<year_last>\d\d?[-/.] ?\d\d?[-/.] ?{YEAR})"  # 31.01.2025 or 1/31/25
    rf"|(?P<named_month>(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?{MONTH_NAME}[- /]?"  # 31 Jan 2025
    rf"|{MONTH_NAME} \d\d?(?:st|nd|rd|th)?,? ){YEAR})"  # Jan 31, 2025
    r"|(?P<compact>(?:19|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d)"  # 20250131
)
CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<am_pm>[ap])\.?m\.?|uhr|h)?\s*(?P<offset>z|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|utc|gmt|ces?t|mes?z)?"
)
# In a range such as "00:00 - 00:15", only the start is read.
RANGE_END = r"(?:\s+[-\u2013]\s+\d[\d\s:./-]*)?"
TIMESTAMP = re.compile(rf"(?:{WEEKDAY})??(?:{DATE})(?:(?:[T_:]|,?\s*){CLOCK})?{RANGE_END}", re.I)
TIME_OF_DAY = re.compile(CLOCK + RANGE_END, re.I)

RESOLUTION = pd.date_range("2000", periods=1).unit  # before pandas 3, timestamps in other units do not compare equal
UTC_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
MAX_UTC_OFFSET = 14  # hours
SECONDS_PER_DAY = 86_400
EPOCH = datetime.date(1970, 1, 1)
CENTURY_PIVOT = 70  # a two-digit year below this is in the 2000s
MIN_YEAR = 1700
MAX_YEAR = 2250


@dataclass(frozen=True)
class Timestamps:
    """Local clock times, and their UTC offsets in hours if the file states them."""

    local: pd.DatetimeIndex
    utc_offsets: np.ndarray | None
    look_like_ends: bool  # they are the last days of months, or run from one step after midnight to midnight


def is_date(cell: Cell) -> bool:
    match = TIMESTAMP.fullmatch(text_of(cell))
    if match is None:
        return False
    return not match["named_month"] or _month_number(match["named_month"]) > 0


def is_time(cell: Cell) -> bool:
    return isinstance(cell, str) and ":" in cell and _match_time(cell) is not None


def read_timestamps(dates: Column, times: Column | None, day_first: bool | None, *, as_ends: bool) -> Timestamps:
    """Read a column of dates. The time of day is in the same cells or in the column `times`."""
    matches = _match_dates(dates)
    if day_first is None:
        day_first = _detect_day_first(dates, matches)
    days, seconds, utc_offsets = _parse_rows(dates, times, matches, day_first)
    has_offset = ~np.isnan(utc_offsets)
    if has_offset.any() and not has_offset.all():
        row = (has_offset != has_offset[0]).argmax()
        raise InputError(f"{dates.place(row)}: only some timestamps have a UTC offset. Give one to all of them.")
    _restore_hour_24(days, seconds)
    epoch_seconds = days * SECONDS_PER_DAY + seconds.round().astype(np.int64)
    local = pd.DatetimeIndex(epoch_seconds.astype("datetime64[s]")).as_unit(RESOLUTION)
    are_month_ends = len(local) > 1 and bool(local.is_month_end.all()) and not seconds.any()
    if are_month_ends and as_ends:
        local += pd.Timedelta(days=1)  # a month ends at the end of its last day
    look_like_ends = are_month_ends or _run_up_to_midnight(epoch_seconds)
    return Timestamps(local, utc_offsets if has_offset.all() else None, look_like_ends)


def _match_dates(dates: Column) -> list[re.Match[str]]:
    matches = []
    for row, cell in enumerate(dates.cells):
        match = TIMESTAMP.fullmatch(text_of(cell))
        if match is None:
            raise InputError(
                f"{dates.place(row)}: {text_of(cell)[:60]!r} is no date. "
                "Write it like 2025-01-31 13:00, remove the row, or pass header_row=."
            )
        matches.append(match)
    return matches


def _match_time(text: str) -> re.Match[str] | None:
    # Add spaces to a range such as 00:00-00:15. Otherwise its end looks like a UTC offset.
    return TIME_OF_DAY.fullmatch(re.sub(r"^(\d\d?:\d\d)[-\u2013](\d\d?:\d\d)$", r"\1 - \2", text))


def _parse_rows(
    dates: Column, times: Column | None, matches: list[re.Match[str]], day_first: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's days since 1970, seconds since midnight and UTC offset."""
    days = np.zeros(len(matches), dtype=np.int64)
    seconds = np.zeros(len(matches))
    utc_offsets = np.zeros(len(matches))
    days_by_text: dict[str, int] = {}
    for row, match in enumerate(matches):
        text = match["iso"] or match["year_last"] or match["named_month"] or match["compact"]
        if text not in days_by_text:
            try:
                days_by_text[text] = (_parse_date(match, day_first) - EPOCH).days
            except ValueError:
                advice = "Correct it, or check day_first=." if match["year_last"] else "Correct it."
                raise InputError(f"{dates.place(row)}: there is no date {text!r}. {advice}") from None
        days[row] = days_by_text[text]
        time_match = match if times is None else _match_time(text_of(times.cells[row]))
        try:
            seconds[row], utc_offsets[row] = _parse_time(time_match)
        except ValueError:
            column = times or dates
            raise InputError(
                f"{column.place(row)}: {column.cells[row]!r} has no valid time of day. Write it like 13:00."
            ) from None
    return days, seconds, utc_offsets


def _restore_hour_24(days: np.ndarray, seconds: np.ndarray) -> None:
    """Change `seconds` in place where a spreadsheet shows 24:00 as 00:00, after the later hours of the same date."""
    if len(seconds) <= 2:
        return
    rising_share = (np.diff(days * SECONDS_PER_DAY + seconds) > 0).mean()
    if rising_share < 0.5:  # the newest row is first
        return
    day_changes = np.diff(days)
    follows_afternoon = (seconds[:-1] >= SECONDS_PER_DAY / 2) & (day_changes == 0)
    precedes_next_day = np.append(day_changes[1:], 1) == 1
    is_hour_24 = (seconds[1:] == 0) & follows_afternoon & precedes_next_day
    seconds[1:][is_hour_24] = SECONDS_PER_DAY


def _run_up_to_midnight(epoch_seconds: np.ndarray) -> bool:
    """Whether the times start one step after midnight and end at midnight."""
    times = np.unique(epoch_seconds)
    if len(times) < 2:
        return False
    step = times[1] - times[0]
    return bool(times[0] % SECONDS_PER_DAY == step and times[-1] % SECONDS_PER_DAY == 0)


def _integers(text: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", text)]


def _month_number(text: str) -> int:
    """Return the number of the month that a date names, or 0."""
    name = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[\W\d_]", "", text.lower())
    return next((month for month, prefixes in enumerate(MONTH_PREFIXES, 1) if re.match(prefixes, name)), 0)


def _detect_day_first(dates: Column, matches: list[re.Match[str]]) -> bool:
    """Return whether the day comes before the month. A day after the 12th shows this."""
    first_rows: dict[str, int] = {}
    for row, match in enumerate(matches):
        if match["year_last"]:
            first_rows.setdefault(match["year_last"], row)
    fields = {row: _integers(text) for text, row in first_rows.items()}
    # A date such as 25-01-31 may begin with its year, so a first field above 12 proves nothing.
    ambiguous_rows = [row for text, row in first_rows.items() if "-" in text and fields[row][2] < 100]
    if not ambiguous_rows:
        for first, second, _ in fields.values():
            if max(first, second) > 12:
                return first > 12
        ambiguous_rows = [row for row, (first, second, _) in fields.items() if first != second]
    if ambiguous_rows:
        row = ambiguous_rows[0]
        raise InputError(
            f"{dates.place(row)}: {dates.cells[row]!r} may have the day or the month first, and no date shows which. "
            "Pass day_first=True or day_first=False. A year that comes first needs four digits."
        )
    return True


def _parse_date(match: re.Match[str], day_first: bool) -> datetime.date:
    if text := match["compact"]:
        year = int(text[:4])
        month = int(text[4:6])
        day = int(text[6:])
    elif text := match["iso"]:
        year, month, *optional_day = _integers(text)
        day = optional_day[0] if optional_day else 1
    elif text := match["named_month"]:
        day, year = _integers(text)
        month = _month_number(text)
    elif day_first:
        day, month, year = _integers(match["year_last"])
    else:
        month, day, year = _integers(match["year_last"])
    if year < 100:
        year += 2000 if year < CENTURY_PIVOT else 1900
    if not MIN_YEAR <= year <= MAX_YEAR:
        raise ValueError
    return datetime.date(year, month, day)


def _parse_time(match: re.Match[str] | None) -> tuple[float, float]:
    """Return the seconds since midnight, and the UTC offset in hours or NaN."""
    if match is None:
        raise ValueError
    hour = int(match["hour"] or 0)
    minute = int(match["minute"] or 0)
    second_text = match["second"] or "0"
    if match["am_pm"]:
        if hour > 12:
            raise ValueError
        hour %= 12
        if match["am_pm"].lower() == "p":
            hour += 12
    seconds = 3600 * hour + 60 * minute + float(second_text.replace(",", "."))
    if minute > 59 or int(second_text[:2]) > 59 or seconds > SECONDS_PER_DAY:
        raise ValueError
    offset_text = match["offset"]
    return seconds, _parse_utc_offset(offset_text.lower()) if offset_text else np.nan


def _parse_utc_offset(text: str) -> float:
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if match is None:
        return UTC_OFFSETS[text]
    sign, hours, minutes = match.groups(default="0")
    if int(hours) > MAX_UTC_OFFSET:
        raise ValueError
    offset = int(hours) + int(minutes) / 60
    return -offset if sign == "-" else offset
