"""Remembers each rejected position until it is sent again, so that no event pays on the one before it."""

from collections.abc import Mapping
from datetime import date
from itertools import product
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from contracts.reference import Position
from contracts.state import Listing, RejectedPosition
from contracts.values import Day, Name
from handlers.book.book import ORIGINS
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.reference import position_days, series_ids
from handlers.reference.terms import has_moved

# No series has this id. Each one kept here is sent to the new book, so a whole file under the old ISIN leaves a sample.
MOVED = "\x1f"
_MOST_MOVED_A_DAY = 20
_MOVED_BY_DAY = Indexing[RejectedPosition](
    "rejected_positions", lambda group, key, x: [(x.day, key)] * (group == MOVED)
)

NAME: TypeAdapter[str] = TypeAdapter(Name)
DAY: TypeAdapter[date] = TypeAdapter(Day)


def mark_of(step: Step, fields: Mapping[str, Any]) -> RejectedPosition:
    """Makes the record of a rejected position. `fields` are what could be made out of a position that was rejected."""
    series_id, account = (readable(NAME, fields.get(name)) or "" for name in ("series_id", "account"))
    day = readable(DAY, fields.get("date"))
    return RejectedPosition(series_ids.key_on(step.book, series_id, day or date.max), account, day, step.days.stamp)


def keep(step: Step, mark: RejectedPosition) -> None:
    step.book.rejected_positions.put(_key(mark.account, mark.day), mark, mark.series_id)


def note(step: Step, mark: RejectedPosition) -> None:
    book, (series_id, account, *_) = step.book, mark
    if not book.underlying or (mark.day and mark.day < step.days.horizon):
        return
    listing = book.series.get(book.successor_of(series_id))
    mark = mark._replace(series_id=listing.terms.series_id) if listing else mark
    if listing and listing.ended and has_moved(listing):
        # Under the new ISIN it can be sent again only for the ex-date or later.
        day = max(mark.day or step.days.closed, listing.ended.day)
        if book.index(_MOVED_BY_DAY).count(day) < _MOST_MOVED_A_DAY:
            book.rejected_positions.put(f"{series_id}\x1f{_key(account, day)}", mark._replace(day=day), MOVED)
    elif not (listing and listing.ended):
        keep(step, mark)


def mended(step: Step, message: Position) -> None:
    """Forgets the rejected positions that this one replaces.

    One whose series or account could not be read is mended only by a position that comes after its day's close.
    """
    table, keys = step.book.rejected_positions, step.book.with_predecessors(step.book.successor_of(message.series_id))
    for series_id, account, day in product((*keys, ""), (message.account, ""), (message.date, None)):
        mark = table.get(_key(account, day), series_id)
        is_its_turn = (series_id and account) or message.date <= step.days.closed
        if mark and is_its_turn and (day or message.date >= (mark.closed or date.min)):
            table.put(_key(account, day), None, series_id)


class Outstanding(NamedTuple):
    mark: RejectedPosition
    was_sent_here: bool
    """Whether it was sent under this ISIN. If not, it was sent under the ISIN that the series has left."""


def outstanding(step: Step, listing: Listing, day: date) -> list[Outstanding]:
    """The rejected positions that could have changed the series' positions of that day."""
    book, series_id = step.book, listing.terms.series_id
    if not (book.rejected_positions.groups or book.links.groups):
        return []
    keys = book.with_predecessors(series_id)
    own = [mark for group in (*keys, "") for _, mark in sorted(book.rejected_positions.rows(group).items())]
    before = [mark for _, news in book.news_from(ORIGINS) for mark in news.rejected if mark.series_id in keys]
    found = [*(Outstanding(mark, True) for mark in own), *(Outstanding(mark, False) for mark in before)]
    return [each for each in found if still_counts(step, listing, day, each)]


def still_counts(step: Step, listing: Listing, day: date, rejected: Outstanding) -> bool:
    (mark, was_sent_here), book = rejected, step.book
    if was_sent_here and book.rejected_positions.get(_key(mark.account, mark.day), mark.series_id) != mark:
        return False
    if mark.day is None:
        return (mark.closed or date.min) <= day
    snapshot = position_days.snapshot_day(step, listing.terms.market, day)
    held = book.positions.get(listing.terms.series_id, mark.account)
    known = held and position_days.report_on(listing, held, day, snapshot)
    is_replaced = known is not None and (known.day > mark.day or (known.day == mark.day and not was_sent_here))
    return snapshot <= mark.day <= day and not is_replaced


def _key(account: str, day: date | None) -> str:
    return f"{day or ''} {account}"


def readable(kind: TypeAdapter[Any], value: object) -> Any:
    try:
        return kind.validate_python(value)
    except ValidationError:
        return None
