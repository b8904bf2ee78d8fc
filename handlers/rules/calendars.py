"""Business days, closing times and time zones of the markets.

They come from a table that never changes, so that a replay counts the days as they were counted at the time. Later
news of holidays goes in the policy, which is journalled. `worker/files/calendar_library.py` made the table.
"""

import json
from bisect import bisect_left, bisect_right
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from importlib.resources import files
from typing import NamedTuple
from zipfile import ZipFile
from zoneinfo import ZoneInfo

from contracts.policy import Market

TABLE = files(__package__) / "calendars.zip"
CLOSED = "."

_YEAR = 364


class OutsideCalendar(Exception):
    """The calendar does not cover the date. Falling back to weekdays would be a guess."""


class Sessions(NamedTuple):
    """One market's entry in the table."""

    zone: str
    first: str
    days: str
    """A character for each day from the first: `CLOSED`, or a key of `hours`."""
    hours: dict[str, list[int]]
    """The opening and the close, in minutes on the local clock from that day's midnight."""

    def by_day(self) -> dict[date, str]:
        first = date.fromisoformat(self.first).toordinal()
        return {date.fromordinal(number): key for number, key in enumerate(self.days, first) if key != CLOSED}


class Calendar:
    def __init__(self, name: str, sessions: Sessions, open_days: dict[date, str]) -> None:
        self.name = name
        self._zone = ZoneInfo(sessions.zone)
        self._hours = sessions.hours
        self._open = open_days
        self._days = sorted(open_days)

    def shift(self, day: date, count: int) -> date:
        """The `count`th business day after `day`, or before it if negative."""
        index = bisect_right(self._days, day) + count - 1 if count > 0 else bisect_left(self._days, day) + count
        if not (self._days[0] <= day <= self._days[-1] and 0 <= index < len(self._days)):
            raise OutsideCalendar(f"the {self.name} calendar covers {self._days[0]} to {self._days[-1]}, not {day}")
        return self._days[index]

    @property
    def last_day(self) -> date:
        return self._days[-1]

    def on_or_after(self, day: date) -> date:
        return day if day in self._open else self.shift(day, 1)

    def on_or_before(self, day: date) -> date:
        return day if day in self._open else self.shift(day, -1)

    def is_open(self, day: date) -> bool:
        return day in self._open

    def last_trading_day(self, moment: datetime) -> date:
        """The last day whose session had begun by then."""
        day = self.local_day(moment)
        return day if day in self._open and moment > self.session(day)[0] else self.shift(day, -1)

    def local_day(self, moment: datetime) -> date:
        return moment.astimezone(self._zone).date()

    def session(self, day: date) -> list[datetime]:
        """The opening and the close of a business day."""
        midnight = datetime.combine(day, time.min, self._zone)
        return [(midnight + timedelta(minutes=each)).astimezone(UTC) for each in self._hours[self._open[day]]]

    def close(self, day: date, latest: str | None = None) -> datetime:
        """When the session ends, or the local time `latest` if that is earlier. On a holiday, the end of that day."""
        if day not in self._open:
            return datetime.combine(day, time.max, self._zone)
        end = self.session(day)[1]
        return min(end, datetime.combine(day, time.fromisoformat(latest), self._zone)) if latest else end


def _member(name: str) -> bytes:
    with TABLE.open("rb") as file, ZipFile(file) as table:
        return table.read(name)


@cache
def _members() -> dict[str, str]:
    """Gives the table's file for each name that a calendar goes by."""
    return dict(json.loads(_member("names.json")))


def is_known(name: str) -> bool:
    return name in _members()


def of_market(market: Market) -> Calendar:
    return calendar(market.calendar, market.closing_days, market.opening_days, market.calendar_until)


@cache
def calendar(
    name: str, closing_days: tuple[date, ...] = (), opening_days: tuple[date, ...] = (), until: date | None = None
) -> Calendar:
    sessions = Sessions(**json.loads(_member(_members()[name])))
    days = sessions.by_day()
    last = max(days)
    usual = Counter(sessions.days[-_YEAR:].replace(CLOSED, "")).most_common(1)[0][0]
    if until:
        weekdays = Counter(day.weekday() for day in days if (last - day).days < _YEAR)
        later = (last + timedelta(number) for number in range(1, (until - last).days + 1))
        days |= {day: usual for day in later if weekdays[day.weekday()] > _YEAR // 14}
    first, last = min(days), max(last, until or last)
    days = {day: usual for day in opening_days if first <= day <= last} | days
    for day in closing_days:
        days.pop(day, None)
    return Calendar(name, sessions, days)
