"""Reading and writing expiry times: xs:dateTime (XML Schema 2, §3.2.7), and RFC 3339 in JRD."""

import re
from datetime import UTC, datetime, timedelta

from hxri.descriptors.model import warn

# Years outside Python's range are clamped to these two, which for an expiry means the same.
_EARLIEST = datetime.min.replace(tzinfo=UTC)
_LATEST = datetime.max.replace(microsecond=0, tzinfo=UTC)

_DATE_TIME = re.compile(
    r"""
    (?P<minus>-)? (?P<year>[0-9]{4,}) - (?P<month>[0-9]{2}) - (?P<day>[0-9]{2})
    T (?: (?P<end_of_day> 24:00:00 (?:\.0+)? )
        | (?P<hour>[01][0-9]|2[0-3]) : (?P<minute>[0-5][0-9])
          : (?P<second> (?:[0-5][0-9]|60) (?:\.[0-9]+)? ) )
    (?: Z | (?P<sign>[+-]) (?P<zone_hours>[01][0-9]|2[0-3]) : (?P<zone_minutes>[0-5][0-9]) )?
    """,
    re.VERBOSE | re.IGNORECASE,
)


def read_time(text: str | None, warnings: list[str]) -> datetime | None:
    """Parse a date and time, and return it in UTC. One with no time zone is taken to be in UTC.

    Empty text gives None. So does invalid text, which is also noted in `warnings`.
    """
    if not text:
        return None
    try:
        if found := _DATE_TIME.fullmatch(text):
            return _from_date_time(found)
        # Other forms of ISO 8601, such as a date alone, are unambiguous too.
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        warn(warnings, "The expiry {!r} is not a date and time, and is ignored.", text)
        return None


def write_time(moment: datetime | None) -> str | None:
    """Format `moment` to the second, as in 2030-01-31T12:00:00Z. None gives None."""
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z") if moment else None


def _from_date_time(found: re.Match[str]) -> datetime:
    """Return the time that `_DATE_TIME` matched, in UTC and clamped to Python's range."""
    year = found["year"].lstrip("0")
    if found["minus"] or not year:
        return _EARLIEST
    if len(year) > 4:
        return _LATEST
    midnight = datetime(int(year), int(found["month"]), int(found["day"]), tzinfo=UTC)
    elapsed = _time_of_day(found) - _zone_offset(found)
    try:
        return midnight + elapsed
    except OverflowError:
        return _LATEST if elapsed > timedelta(0) else _EARLIEST


def _time_of_day(found: re.Match[str]) -> timedelta:
    if found["end_of_day"]:
        return timedelta(days=1)
    seconds, _, fraction = found["second"].partition(".")
    return timedelta(
        hours=int(found["hour"]),
        minutes=int(found["minute"]),
        seconds=int(seconds),
        microseconds=int(fraction[:6].ljust(6, "0")),
    )


def _zone_offset(found: re.Match[str]) -> timedelta:
    if not found["sign"]:
        return timedelta(0)
    offset = timedelta(hours=int(found["zone_hours"]), minutes=int(found["zone_minutes"]))
    return -offset if found["sign"] == "-" else offset
