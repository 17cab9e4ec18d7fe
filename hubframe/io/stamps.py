"""Cells to dates and times of day."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hubframe.core.errors import InputError
from hubframe.io.sheet import Cell, Column, text_of

# The starts of the months' names in English, German, French and Italian.
MONTHS = (
    *("jan|jän|gen", "feb|fév", "mar|mär|mrz", "apr|avr", "may|mai|mag", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic"),
)
WORD = r"[^\W\d_]{3,9}\.?"
YEAR = r"(?:\d{4}|\d\d)(?!\d)"
DATE = (
    r"(?P<iso>\d{4}(?:[-/.] ?\d\d?[-/.] ?\d\d?\.?|-\d\d$))"
    rf"|(?P<either>\d\d?[-/.] ?\d\d?[-/.] ?{YEAR})"
    rf"|(?P<worded>(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?{WORD}[- /]?|{WORD} \d\d?(?:st|nd|rd|th)?,? ){YEAR})"
    r"|(?P<compact>(?:19|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d)"
)
CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?|uhr|h)?\s*(?P<offset>z|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|utc|gmt|ces?t|mes?z)?"
)
# Of a range, such as "00:00 - 00:15", the start is read.
UNTIL = r"(?P<until>\s+[-\u2013]\s+\d[\d\s:./-]*)?"
STAMP = re.compile(rf"(?:[^\W\d_]{{2,10}}\.?,? )??(?:{DATE})(?:(?:[T_:]|,?\s*){CLOCK})?{UNTIL}", re.I)
TIME = re.compile(CLOCK + UNTIL, re.I)
UNIT = pd.date_range("2000", periods=1).unit  # before pandas 3, stamps in other units do not compare equal
ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}


@dataclass(frozen=True)
class Stamps:
    """Times as a clock shows them, and that clock's hours ahead of UTC where the file states them."""

    clock: pd.DatetimeIndex
    offsets: np.ndarray | None
    look_like_ends: bool  # they are months' last days, or run from one step past midnight to midnight


def is_date(cell: Cell) -> bool:
    found = STAMP.fullmatch(text_of(cell))
    return found is not None and (not found["worded"] or _month(found["worded"]) > 0)


def is_time(cell: Cell) -> bool:
    return isinstance(cell, str) and ":" in cell and TIME.fullmatch(_one_range(cell)) is not None


def read_stamps(dates: Column, times: Column | None, day_first: bool | None, *, as_ends: bool) -> Stamps:
    """Read a column of dates, with the time of day in the same cells or in the column `times`."""
    found = [STAMP.fullmatch(text_of(cell)) for cell in dates.cells]
    matches = [each for each in found if each is not None]
    if len(matches) < len(found):
        row = found.index(None)
        raise InputError(
            f"{dates.place(row)}: {text_of(dates.cells[row])[:60]!r} is no date. "
            "Write it like 2025-01-31 13:00, remove the row, or pass header_row=."
        )
    if day_first is None:
        day_first = _shown_order(dates, matches)
    days: dict[str, int] = {}
    seconds, offsets = np.zeros(len(matches)), np.zeros(len(matches))
    ordinals = np.zeros(len(matches), dtype=np.int64)
    for row, match in enumerate(matches):
        text = match["iso"] or match["either"] or match["worded"] or match["compact"]
        if text not in days:
            try:
                days[text] = (_date(match, day_first) - datetime.date(1970, 1, 1)).days
            except ValueError:
                advice = "Correct it, or day_first=." if match["either"] else "Correct it."
                raise InputError(f"{dates.place(row)}: there is no date {text!r}. {advice}") from None
        source = dates if times is None else times
        shown = match if times is None else TIME.fullmatch(_one_range(text_of(times.cells[row])))
        try:
            ordinals[row], (seconds[row], offsets[row]) = days[text], _time(shown)
        except ValueError:
            raise InputError(
                f"{source.place(row)}: {source.cells[row]!r} has no valid time of day. Write it like 13:00."
            ) from None
    stated = ~np.isnan(offsets)
    if stated.any() and not stated.all():
        raise InputError(
            f"{dates.place((stated != stated[0]).argmax())}: only some stamps have a UTC offset. Give all one."
        )
    # A spreadsheet shows 24:00 as 00:00, which then follows the later hours of its own date.
    if len(seconds) > 2 and (np.diff(ordinals * 86_400 + seconds) > 0).mean() >= 0.5:
        late = (seconds[1:] == 0) & (seconds[:-1] >= 43_200) & (np.diff(ordinals) == 0)
        seconds[1:][late & (np.append(np.diff(ordinals)[1:], 1) == 1)] = 86_400
    total = ordinals * 86_400 + seconds.round().astype(np.int64)
    clock = pd.DatetimeIndex(total.astype("datetime64[s]")).as_unit(UNIT)
    by_month = len(clock) > 1 and bool(clock.is_month_end.all()) and not seconds.any()
    if by_month and as_ends:
        clock += pd.Timedelta(days=1)  # a month ends when its last day does
    ordered = np.unique(total)
    ends = len(ordered) > 1 and ordered[-1] % 86_400 == 0 and ordered[0] % 86_400 == ordered[1] - ordered[0]
    return Stamps(clock, offsets if stated.all() else None, by_month or bool(ends))


def _one_range(text: str) -> str:
    """Space out a range such as 00:00-00:15, whose end would pass for a UTC offset."""
    return re.sub(r"^(\d\d?:\d\d)[-\u2013](\d\d?:\d\d)$", r"\1 - \2", text)


def _fields(text: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", text)]


def _month(text: str) -> int:
    word = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[\W\d_]", "", text.lower())
    return next((number for number, starts in enumerate(MONTHS, 1) if re.match(starts, word)), 0)


def _shown_order(dates: Column, matches: list[re.Match[str]]) -> bool:
    """Return whether the day comes first, as a date past the 12th shows."""
    rows = {match["either"]: row for row, match in reversed(list(enumerate(matches))) if match["either"]}
    fields = {row: _fields(text) for text, row in rows.items()}
    # 25-01-31 may begin with its year, so its first field shows nothing.
    short = [row for text, row in rows.items() if "-" in text and fields[row][2] < 100]
    if not short:
        shown = [(row, first > 12) for row, (first, second, _) in fields.items() if max(first, second) > 12]
        if shown:
            return min(shown)[1]
    if doubtful := short or [row for row, (first, second, _) in fields.items() if first != second]:
        raise InputError(
            f"{dates.place(min(doubtful))}: {dates.cells[min(doubtful)]!r} may have the day or the month first, and "
            "no date shows which. Pass day_first=True or day_first=False; a year that comes first needs four digits."
        )
    return True


def _date(match: re.Match[str], day_first: bool) -> datetime.date:
    if text := match["compact"]:
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
    elif text := match["iso"]:
        year, month, day = [*_fields(text), 1][:3]
    elif text := match["worded"]:
        (day, year), month = _fields(text), _month(text)
    else:
        first, second, year = _fields(match["either"])
        day, month = (first, second) if day_first else (second, first)
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    if not 1700 <= year <= 2250:
        raise ValueError
    return datetime.date(year, month, day)


def _time(match: re.Match[str] | None) -> tuple[float, float]:
    """Return the seconds since midnight, and the UTC offset in hours or NaN."""
    if match is None:
        raise ValueError
    hour, minute, second = int(match["hour"] or 0), int(match["minute"] or 0), match["second"] or "0"
    if match["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = 3600 * hour + 60 * minute + float(second.replace(",", "."))
    if minute > 59 or int(second[:2]) > 59 or seconds > 86_400:
        raise ValueError
    if not (offset := (match["offset"] or "").lower()):
        return seconds, np.nan
    if parts := re.search(r"([-+])(\d\d?):?(\d\d)?$", offset):
        if int(parts[2]) > 14:
            raise ValueError
        return seconds, float(f"{parts[1]}1") * (int(parts[2]) + int(parts[3] or 0) / 60)
    return seconds, ZONES[offset]
