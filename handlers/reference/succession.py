"""An adjusted contract that goes on under a new id.

The listing under the old id ends as `renamed`, and keeps what is dated before the ex-date, for corrections and
reversals. The listing under the new id takes over its past and its positions. So every rule sees one contract, and
names it as upstream does. Upstream's own reports stay where they came, so that a succession can be undone.
"""

from datetime import date, timedelta

from contracts.reference import Series
from contracts.state import Ending, Listing, OClass, Succession
from handlers.book.book import Book
from handlers.book.step import Step
from handlers.kinds import exercise_in
from handlers.reference import fixed_volatilities, lookalikes, position_days, position_totals, series_ids
from handlers.reference.terms import RENAMED, adjusted_on
from handlers.rules import holdings

_DAY = timedelta(1)


def store(book: Book, listing: Listing) -> None:
    """Stores a listing whose identity has changed, which may end any event's need of it."""
    book.series.put(listing.terms.series_id, listing)
    if book.unmet:
        book.unmet.note_new_terms(listing.terms.series_id)


def adopt(step: Step, old: Listing, new: Listing, *, is_stated: bool = False, is_listed: bool = True) -> None:
    """Makes `new` the adjusted contract `old`. Where upstream says so, its own strike and lot count."""
    book, ex_date, key = step.book, adjusted_on(old), new.terms.series_id
    held_from = position_totals.first_reported(step, new, ex_date - _DAY)
    own_from = min(held_from, lookalikes.first_priced(step, new, ex_date))
    is_certain = is_stated or bool(old.ended) or (old.created == ex_date and not old.succession)
    link = Succession(
        old.terms.series_id,
        ex_date,
        is_certain,
        new.terms if is_listed else None,
        new.first_seen,
        None if own_from == date.max else own_from,
        None if held_from == date.max else held_from,
    )
    terms = _merged_terms(old.terms, new.terms)
    store(book, old._replace(ended=Ending(ex_date, RENAMED), successor=key, has_twin=False))
    heir = old._replace(terms=terms, ended=None, succession=link, named_from=new.named_from)
    heir = heir._replace(supplied_after=new.supplied_after or (step.days.stamp if book.supplied.get(key) else None))
    store(book, heir._replace(sent_version=None, keeps_id=is_listed, has_twin=False))
    if terms.o_class:
        book.o_classes.put(terms.product_code, book.o_classes.get(old.terms.product_code) or OClass())
    position_days.keep_since(step, key, ex_date)
    for account in list(book.positions.accounts(link.predecessor)):
        pass_on(step, link.predecessor, account)
    book.balanced.put(key, book.balanced.get(link.predecessor))
    for event_id, each in list(book.exercised.rows(link.predecessor).items()):
        book.exercised.put(event_id, None, link.predecessor)
        book.exercised.put(event_id, each, key)
    fixed_volatilities.inherit(step, link.predecessor, key)


def _merged_terms(old: Series, new: Series) -> Series:
    """What a list of series seldom says is taken from the old listing."""
    kept = {name: getattr(old, name) for name in ("standard_lot_size", "terms_date", "o_class")}
    kept |= {name: getattr(new, name) or getattr(old, name) for name in ("lepo", "strike_decimals", "price_decimals")}
    is_same = lookalikes.family(old) == lookalikes.family(new)
    return new.model_copy(update=kept | {"replaces": None} | ({"deliverable": old.deliverable} if is_same else {}))


def pass_on(step: Step, series_id: str, account: str) -> None:
    """Gives the successor an account's reports under the old id, up to its first one under the new."""
    book = step.book
    successor = book.series.rows()[series_id].successor
    heir = book.series.get(successor) if successor else None
    if not (successor and heir and (link := heir.succession)):
        return
    before, known = holdings.by_day(book.positions.get(series_id, account)), book.positions.get(successor, account)
    own = _own_reports(book, successor, account, link.ex_date)
    own_from = min(own, default=date.max)
    days = {day: pair for day, pair in before.items() if day < own_from}
    if max(days, default=date.min) >= link.ex_date:
        book.own_reports.put(account, own_from, successor)
        if not link.has_lagged:
            book.series.put(successor, heir._replace(succession=link._replace(has_lagged=True)))
    if (held := holdings.packed(days | own) if days or own else None) != known:
        book.positions.put(successor, account, held)
        pass_on(step, successor, account)


def _own_reports(book: Book, key: str, account: str, ex_date: date) -> dict[date, tuple[int, int]]:
    since = book.own_reports.get(account, key) or ex_date
    return {day: pair for day, pair in holdings.by_day(book.positions.get(key, account)).items() if day >= since}


def note_use(step: Step, listing: Listing, day: date, account: str | None = None) -> None:
    """Comes before a price, or an account's position, is stored under a new id. It may be the first."""
    book, link, key = step.book, listing.succession, listing.terms.series_id
    if link is None or day < link.ex_date:
        return
    used = link._replace(own_from=min(day, link.own_from or day))
    if account is not None:
        used = used._replace(held_from=min(day, link.held_from or day))
    if used != link:
        book.series.put(key, listing._replace(succession=used))
    if account is not None and day < (own_from := book.own_reports.get(account, key) or day):
        # What was taken over for that day or later came under the old id, and is no report under this one.
        days = {
            on: x for on, x in holdings.by_day(book.positions.get(key, account)).items() if not day <= on < own_from
        }
        book.positions.put(key, account, holdings.packed(days) if days else None)
        book.own_reports.put(account, day, key)


def may_be_undone(book: Book, heir: Listing) -> bool:
    """Whether nothing has adjusted or settled the contract under its new id."""
    link = heir.succession
    return link is not None and heir.ended is None and adjusted_on(heir) == link.ex_date


def undo(step: Step, old: Listing, *, keeps_id: bool = False, has_twin: bool = False) -> None:
    """Lists the contract under its old id again. What came under the new id stays, as a series of its own."""
    book, heir = step.book, step.book.series.get(old.successor or "")
    is_displaced = series_ids.is_superseded(book, old) and keeps_id
    store(
        book,
        old._replace(ended=old.ended if is_displaced else None, successor=None, keeps_id=keeps_id, has_twin=has_twin),
    )
    if heir is None or (link := heir.succession) is None:
        return
    key = heir.terms.series_id
    for account in list(book.positions.accounts(key)):
        own = _own_reports(book, key, account, link.ex_date)
        book.positions.put(key, account, holdings.packed(own) if own else None)
    book.own_reports.drop(key)
    book.balanced.put(key, None)
    for event_id, each in list(book.exercised.rows(key).items()):
        exercise = (case := book.case(event_id)) and exercise_in(case.in_force)
        if not exercise or exercise.series_id != key:
            book.exercised.put(event_id, None, key)
            book.exercised.put(event_id, each, link.predecessor)
    if link.as_listed or link.own_from:
        terms = link.as_listed or heir.terms.model_copy(update={"terms_date": link.ex_date})
        was = None if keeps_id or has_twin else (link.predecessor, old.history[-1].action_id if old.history else None)
        store(book, Listing(terms, first_seen=link.first_seen, named_from=heir.named_from, was=was))
    else:
        book.series.put(key, None)
