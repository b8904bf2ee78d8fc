"""Rows under a known id that another contract may have taken, and the listings that they become.

Symbols often hold their strike. After a split of one into two, the old 100 call is listed as `ABC-C50`, and that row
looks just like a stale repeat of the old 50 call. So it is kept as a claim, and counts once something bears it out: a
`terms_date`, a new id for the old 50 call, or trading under an id that its contract has left.
"""

from datetime import date

from contracts.reference import Series
from contracts.state import Claim, Ending, Listing
from handlers.book import docket
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.kinds import ex_date_of, exercise_in
from handlers.reference import position_days, series_ids, succession, vintage
from handlers.reference.terms import RENAMED
from handlers.rules import holdings
from handlers.timeline import action_order

REPLACING = Indexing[Claim]("claims", lambda _, key, claim: [(True, key)] if claim.before else [])


def keep(step: Step, row: Series, *, is_sure: bool, before: Listing | None = None, was_rejected: bool = False) -> None:
    """Keeps the row as the claim on its id. A repeat changes nothing."""
    known = step.book.claims.get(row.series_id)
    if known and known.before and before is None:
        before = known.before
    is_repeat = known and (_gist(known.row), known.before) == (_gist(row), before)
    if not (known and is_repeat and known.is_sure >= is_sure):
        step.book.claims.put(
            row.series_id, Claim(row, vintage.seen_now(step, row.market), is_sure, before, was_rejected)
        )
        if step.book.unmet:
            step.book.unmet.note_new_terms(row.series_id)


def _gist(row: Series) -> tuple[object, ...]:
    return row.strike, row.lot_size, row.terms_date


def is_after_a_pending_action(step: Step, row: Series) -> bool:
    """Whether an action has yet to run, though its cum day is closed or the row is dated from its ex-date."""
    for case in docket.open_with_ex_date_by(step.book, max(row.terms_date or date.min, step.latest_plausible)):
        ex_date = ex_date_of(case.event)
        if case.run is None and ex_date and not action_order.is_known_to_change_nothing(step, case.event):
            is_closed = action_order.cum_day_of(step, case.event) <= step.days.closed
            if row.terms_date >= ex_date if row.terms_date else is_closed:
                return True
    return False


def as_listing(claim: Claim, since: date) -> Listing:
    """The series that the claim would list."""
    update = {"standard_lot_size": claim.row.standard_lot, "terms_date": max(claim.row.terms_date or since, since)}
    return Listing(claim.row.model_copy(update=update), first_seen=claim.first_seen, named_from=since)


def take_up(step: Step, holder: Listing, claim: Claim, since: date) -> Listing | None:
    """Lists the claim as the contract that has the id from that day, with all that came under the id since."""
    book, old = step.book, holder.terms.series_id
    key = series_ids.key_from(series_ids.id_of(holder), since)
    if key is None or key == old:
        return None
    listing = as_listing(claim, since)
    listing = listing._replace(terms=listing.terms.model_copy(update={"series_id": key}))
    book.claims.put(old, None)
    book.reused_ids.put(key, since)
    succession.store(book, listing)
    succession.store(book, holder._replace(ended=holder.ended or Ending(since, RENAMED), keeps_id=False))
    _move_data(step, old, key, since)
    return listing


def put_back(step: Step, holder: Listing) -> None:
    """Undoes `take_up`, since the action that freed the id is reversed."""
    book, old = step.book, holder.terms.series_id
    later = book.series.get(series_ids.key_on(book, series_ids.id_of(holder)))
    if later and later.named_from and later.terms.series_id != old and not (later.history or later.succession):
        key = later.terms.series_id
        _move_data(step, key, old, later.named_from)
        book.series.put(key, None)
        book.claims.put(old, Claim(later.terms.model_copy(update={"series_id": old}), later.first_seen, True))


def _move_data(step: Step, source: str, target: str, since: date) -> None:
    """Moves the positions, prices and exercises that are dated from that day."""
    book = step.book
    for account, held in list(book.positions.accounts(source).items()):
        if held.day >= since:
            days = holdings.by_day(held)
            later = {day: days.pop(day) for day in list(days) if day >= since}
            book.positions.put(source, account, holdings.packed(days) if days else None)
            known = holdings.by_day(book.positions.get(target, account))
            book.positions.put(target, account, holdings.packed(known | later))
            succession.pass_on(step, source, account)
    for day, prices in list(book.series_prices.groups.items()):
        if day >= since.isoformat() and source in prices:
            book.series_prices.put(target, prices[source], day)
            book.series_prices.put(source, None, day)
    for event_id in position_days.exercises_naming(step, source):
        case = book.case(event_id)
        if case and (exercise := exercise_in(case.event)) and exercise.date >= since:
            book.save(case.model_copy(update={"event": exercise.model_copy(update={"series_id": target})}))
            step.rekeyed.append(event_id)
