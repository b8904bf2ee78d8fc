"""The new book's side of a merger or an ISIN change."""

from datetime import date

from contracts.events import Event
from contracts.letters import MovedSeries, Recall, SeriesMove
from contracts.reference import Series
from contracts.state import Claim, Ending, Holding, Listing
from handlers.adjustment import renaming
from handlers.adjustment.corporate_action import other_move_of_its_day
from handlers.book.book import ORIGINS
from handlers.book.step import Refusal, Step
from handlers.events import review, revisions
from handlers.intake import dispatch
from handlers.intake.from_version_1 import as_reported
from handlers.kinds import (
    announcement_in,
    destination,
    ex_date_of,
    exercise_in,
)
from handlers.lifecycle.reasons import Trait
from handlers.lifecycle.standing import has, is_void
from handlers.reference import identity, lookalikes, position_days, position_totals
from handlers.reference.terms import adjusted_on, differences
from handlers.rules import holdings
from handlers.timeline import trading


def accept(step: Step, arrival: SeriesMove) -> Refusal | None:
    book = step.book
    dispatch.found_book(step, arrival.market, arrival.currency or arrival.series[0].listing.terms.currency)
    if arrival.format == 1:
        arrival = arrival.model_copy(update={"series": [*map(_dated, arrival.series)]})
    if refusal := _refuse(step, arrival):
        return refusal
    displaced = _under_reused_ids(step, arrival)
    for moved in arrival.series:
        _store(step, moved, arrival.ex_date)
    for key, known in displaced.items():
        row = known.terms.model_copy(update={"terms_date": arrival.ex_date})
        book.claims.put(key, Claim(row, known.first_seen, is_sure=True))
    book.link(ORIGINS, arrival.sender, arrival.ex_date)
    if arrival.positions_from:
        book.update_header(positions_from=max(arrival.positions_from, book.header.positions_from or date.min))
    first, keys = len(step.outputs), [moved.listing.terms.series_id for moved in arrival.series]
    step.outputs += arrival.outputs
    renaming.announce(step, first, identity.after_adjustment(step, keys, arrival.new_series_ids))
    for case in book.cases():
        if has(case, Trait.FOUND_NO_SERIES) and _may_concern(step, case.event, arrival):
            revisions.resume(step, case)
    review.review_book(step)
    for moved in arrival.series:
        dispatch.release(step, f"series {moved.listing.terms.series_id}")
    return None


def _may_concern(step: Step, event: Event, arrival: SeriesMove) -> bool:
    if (ex_date_of(event) or date.min) > arrival.ex_date:
        return True
    action = announcement_in(event)
    return action is not None and other_move_of_its_day(step, action) is not None


def _dated(moved: MovedSeries) -> MovedSeries:
    positions = {name: Holding(held.day, *as_reported(moved.listing, held)) for name, held in moved.positions.items()}
    return moved.model_copy(update={"positions": positions})


def _refuse(step: Step, arrival: SeriesMove) -> Refusal | None:
    book = step.book
    if settled := trading.settled_by(step):
        return Refusal("late", f"{settled} has settled {book.underlying}")
    for case in book.cases():
        ex_date = ex_date_of(case.in_force)
        if ex_date is None or case.run is None:
            continue
        # Their terms include an adjustment with their own ex-date, but not a further move.
        if ex_date > arrival.ex_date or (ex_date == arrival.ex_date and destination(case.in_force)):
            return Refusal("late", f"{case.event.id} of {book.underlying} went ex on {ex_date} without these series")
    displaced = _under_reused_ids(step, arrival)
    for moved in arrival.series:
        terms = moved.listing.terms
        known = None if terms.series_id in displaced else book.series.get(terms.series_id)
        is_live = known and not (known.ended and known.ended.reason in ("moved", "reversal", "recalled"))
        # Upstream may have listed the very same series under the new ISIN in advance.
        if known and is_live and (changed := differences(known.terms, terms, but={"standard_lot_size"})):
            detail = f"{book.underlying} has another series {terms.series_id}, and the one that moves has {changed}"
            return Refusal("series_conflict", detail)
        if known and is_live and _has_other_positions(step, known, moved, arrival.ex_date):
            return Refusal("series_conflict", f"{book.underlying} has other positions in series {terms.series_id}")
    return None


def _under_reused_ids(step: Step, arrival: SeriesMove) -> dict[str, Listing]:
    """The series that upstream has listed here in advance, each under the old id of another that moves."""
    ids = {
        (lookalikes.family(x.listing.terms), x.listing.terms.strike): x.listing.terms.series_id for x in arrival.series
    }
    known = filter(None, (step.book.series.get(each.listing.terms.series_id) for each in arrival.series))
    return {
        each.terms.series_id: each
        for each in known
        if ids.get((lookalikes.family(each.terms), each.terms.strike)) not in (None, each.terms.series_id)
        if lookalikes.is_fresh(step, each, arrival.ex_date)
    }


def _has_other_positions(step: Step, known: Listing, moved: MovedSeries, ex_date: date) -> bool:
    for account, held in step.book.positions.accounts(known.terms.series_id).items():
        ours = position_days.contracts_on(moved.listing, moved.positions.get(account), ex_date)
        if held.day < ex_date and (held.long or held.short) and (held.long, held.short) != ours:
            return True
    return False


def _store(step: Step, moved: MovedSeries, ex_date: date) -> None:
    """Stores a moved series with its positions. Those already reported under the new ISIN from the ex-date on stay."""
    book, terms = step.book, moved.listing.terms
    known = book.series.get(terms.series_id)
    is_stale = known is not None and known.ended is not None and known.ended.reason != "recalled"
    position_days.keep_since(step, terms.series_id, date.max if is_stale else ex_date)
    book.series.put(terms.series_id, moved.listing)
    book.note_market(terms.market)
    book.balanced.put(terms.series_id, moved.has_balanced or None)
    for account, held in moved.positions.items():
        if ours := book.positions.get(terms.series_id, account):
            held = holdings.packed(holdings.by_day(held) | holdings.by_day(ours))
        book.positions.put(terms.series_id, account, held)
        book.note_positions_of(held.day)
    if moved.o_class and book.o_classes.get(terms.product_code) is None:
        book.o_classes.put(terms.product_code, moved.o_class)
    if moved.last_price:
        day, price = moved.last_price
        book.series_prices.put(terms.series_id, price, day.isoformat())


def give_back(step: Step, recall: Recall) -> Refusal | None:
    """Forgets the series, or says what has happened to them that stands in the way.

    Series that come straight back keep their trading. An exercise that was settled on them is then flagged.
    """
    book, series_ids = step.book, {series.series_id for series in recall.series}
    for case in sorted(book.all_exercises(), key=lambda case: case.arrival):
        is_theirs = (exercise := exercise_in(case.in_force)) and exercise.series_id in series_ids
        if is_theirs and case.run and not is_void(case) and not recall.returns:
            return Refusal("cannot_unwind", f"{book.underlying} has exercise {case.event.id}")
    heirs = {book.successor_of(series_id) for series_id in series_ids} - series_ids
    if not recall.returns and (traded := [key for key in sorted(heirs) if _has_traded(step, key, recall.ex_date)]):
        return Refusal("cannot_unwind", f"series {traded[0]} of {book.underlying} has traded since {recall.ex_date}")
    step.is_rerun = recall.returns
    identity.before_reversal(step, series_ids)
    step.is_rerun = False
    for series in recall.series:
        if obstacle := _obstacle(step, series, recall):
            return Refusal("cannot_unwind", f"series {series.series_id} of {book.underlying} {obstacle}")
    for series_id in sorted(series_ids):
        if recall.returns:
            book.series.put(series_id, book.series.rows()[series_id]._replace(ended=Ending(recall.ex_date, "recalled")))
            continue
        book.series.put(series_id, None)
        book.forget_positions(series_id)
        for day in list(book.series_prices.groups):
            book.series_prices.put(series_id, None, day)
    if not recall.returns:
        book.forget_unused_o_classes()
        review.review_book(step)
    return None


def _has_traded(step: Step, key: str, since: date) -> bool:
    last = position_totals.last_reported(step, step.book.series.rows()[key], step.latest_plausible)
    return last >= since or bool(position_days.exercises_naming(step, key))


def _obstacle(step: Step, series: Series, recall: Recall) -> str | None:
    listing = step.book.series.get(series.series_id)
    if listing is None or (listing.ended and listing.ended.reason != "no_open_interest"):
        return "is no longer listed"
    if adjusted_on(listing) != recall.ex_date or differences(series, listing.terms):
        return "has since been given other terms"
    if position_totals.last_reported(step, listing, step.latest_plausible) >= recall.ex_date and not recall.returns:
        return f"has positions from {recall.ex_date} or later"
    return None
