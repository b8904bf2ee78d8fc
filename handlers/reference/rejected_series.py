"""Remembers each rejected series, and each position in an unknown one, so that no event goes ahead unaware of it."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter

from contracts.state import RejectedSeries
from contracts.values import Positive
from contracts.wire import salvage
from handlers.book.step import Step
from handlers.reference import vintage
from handlers.reference.rejected_positions import DAY, NAME, readable

_NUMBER: TypeAdapter[Decimal] = TypeAdapter(Positive)
# For any other reason, a rule has found that the series may not be listed.
_MENDABLE = ("invalid_message", "conflict", "after_adjustment", "internal_error")


def note(step: Step, fields: Mapping[str, Any], reason: str) -> None:
    """`fields` are what could be made out of it. One that has no readable id is kept under the empty one."""
    book, series_id = step.book, readable(NAME, fields.get("series_id")) or ""
    if not book.underlying or reason == "wrong_topic":
        return
    market = fields.get("market")
    seen = vintage.seen_now(step, market if isinstance(market, str) and market in step.policy.markets else None)
    known = book.rejected_series.get(series_id) if series_id else None
    strike, lot = (readable(_NUMBER, _exact(fields.get(name))) for name in ("strike", "lot_size"))
    expiry, is_by_rule = readable(DAY, fields.get("expiry")), reason not in _MENDABLE
    mark = RejectedSeries(seen, expiry, strike, lot, is_by_rule, step.days.stamp)
    if known and (known.strike, known.lot_size) == (strike, lot):
        mark = mark._replace(first_seen=known.first_seen)
    book.rejected_series.put(series_id, mark)


def _exact(value: object) -> object:
    return str(value) if isinstance(value, float) else value


def is_marked(step: Step, series_id: str) -> bool:
    return bool(step.book.unlisted.get(series_id) or step.book.rejected_series.get(series_id))


def note_unlisted(step: Step, fields: Mapping[str, Any]) -> None:
    """For a position or exercise that was rejected because its series is not known."""
    if (day := _open_on(fields)) and (series_id := readable(NAME, fields.get("series_id"))):
        step.book.unlisted.put(series_id, min(day, step.book.unlisted.get(series_id) or day))


def _open_on(fields: Mapping[str, Any]) -> date | None:
    is_open = any(str(fields.get(name, 0)).strip("0") for name in ("long", "short", "contracts"))
    day: date | None = readable(DAY, fields.get("date")) if is_open else None
    return day


def unlisted(step: Step, by: date) -> Iterator[str]:
    """The unknown series with a position by that day: one that was rejected, or that the close is about to reject."""
    book = step.book
    found = {series_id for series_id, day in book.unlisted.rows().items() if day <= by}
    for awaited, rows in book.parked.groups.items():
        what, _, series_id = awaited.partition(" ")
        if what == "series" and any((_open_on(salvage(row.text.encode())) or date.max) <= by for row in rows.values()):
            found.add(series_id)
    for series_id in sorted(found):
        mark = book.rejected_series.get(series_id)
        if book.series.get(series_id) is None and not (mark and mark.is_refused_by_rule):
            yield series_id


def forget(step: Step) -> None:
    book, horizon = step.book, step.days.horizon
    for series_id, day in list(book.unlisted.rows().items()):
        if day < horizon:
            book.unlisted.put(series_id, None)
    for series_id, mark in list(book.rejected_series.rows().items()):
        if mark.kept_from is None:
            book.rejected_series.put(series_id, mark._replace(kept_from=step.days.closed))
        elif mark.kept_from < horizon:
            book.rejected_series.put(series_id, None)
