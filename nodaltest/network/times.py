"""Put the layers of a long table in order of time."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

from nodaltest.errors import DataError

_DAY_FIRST = [f"%d{mark}%m{mark}{year}" for mark in "/.-" for year in ("%Y", "%y")]
_MONTH_FIRST = [f"%m{mark}%d{mark}{year}" for mark in "/-" for year in ("%Y", "%y")]
_MONTH_AND_YEAR = [f"{month}{mark}%Y" for month in ("%m", "%b", "%B") for mark in "/-. "]
_YEAR_FIRST = ["%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%Y-%b", "%Y %b"]
_NAMED_MONTH = ["%b-%y", "%b", "%B"]
_DAY_AND_NAMED_MONTH = [
    "%d %b %Y",
    "%d %B %Y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d%b%Y",
    "%b %d, %Y",
    "%B %d, %Y",
]
_DATE_FORMATS = (
    _DAY_FIRST + _MONTH_FIRST + _MONTH_AND_YEAR + _YEAR_FIRST + _NAMED_MONTH + _DAY_AND_NAMED_MONTH
)
_CLOCK_FORMATS = (" %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def order_times(times: Sequence[str], date_format: str | None, strict: bool = True) -> list[int]:
    """Return the positions of the times in order of number or date.

    Names that are neither, and do not count up as wave1 and wave2 do, keep their order. Dates that
    could be read two ways are an error if `strict`, and otherwise have the day first.
    """
    positions = range(len(times))
    if date_format is not None:
        dates = _as_timestamps(times, date_format)
        if dates is None:
            raise DataError(
                f"times such as {times[0]!r} do not all fit --date-format {date_format}"
            )
        return sorted(positions, key=dates.__getitem__)
    if len(times) < 2:
        return list(positions)
    if keys := _as_numbers(times) or _as_timestamps(times, None):
        return sorted(positions, key=keys.__getitem__)

    clocks = _CLOCK_FORMATS if ":" in times[0] else ("",)
    orders = {
        tuple(sorted(positions, key=dates.__getitem__)): pattern + clock
        for pattern in _DATE_FORMATS
        for clock in clocks
        if (dates := _as_timestamps(times, pattern + clock))
    }
    if len(orders) > 1 and strict:
        raise DataError(
            f"dates such as {times[1]!r} could have the day or the month first; say which with "
            + " or ".join(f"--date-format '{pattern}'" for pattern in orders.values()),
            code="ambiguous_dates",
        )
    if orders:
        return list(next(iter(orders)))
    if len({re.sub(r"\d+", "0", time) for time in times}) == 1:
        return sorted(positions, key=lambda position: _numbers_within(times[position]))
    return list(positions)


def _as_numbers(times: Sequence[str]) -> list[float] | None:
    """Return the times as numbers, or None if one is not a number."""
    try:
        # Python would read 2020_1 as 20201, so the underscore is made to fail.
        return [float(time.replace(",", ".").replace("_", "x")) for time in times]
    except ValueError:
        return None


def _as_timestamps(times: Sequence[str], pattern: str | None) -> list[float] | None:
    """Return the times in seconds, or None if one does not fit the pattern (by default, ISO)."""
    try:
        dates = [
            datetime.strptime(time, pattern) if pattern else datetime.fromisoformat(time)
            for time in times
        ]
    except ValueError, re.error:
        return None
    return [date.replace(tzinfo=date.tzinfo or UTC).timestamp() for date in dates]


def _numbers_within(time: str) -> list[float]:
    """Return the numbers in a name such as wave10 or Q3 2020, with any year first."""
    return [float(run) for run in sorted(re.findall(r"\d+", time), key=lambda run: len(run) != 4)]
