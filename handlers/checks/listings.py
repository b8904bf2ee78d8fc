"""Checks that the book has the right list of series for an event."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from contracts.state import Listing, RejectedSeries
from handlers.book.calculation import MOST_NAMES, SAY_WHAT_IT_REPLACES, listed, unclear
from handlers.book.dependencies import Arrived, Need, Remedy
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect
from handlers.kinds import exercise_in, offer_in
from handlers.lifecycle.reasons import Hold
from handlers.reference import ambiguity, lookalikes, position_totals, rejected_series, series_ids, vintage
from handlers.reference.vintage import Vintage

# Upstream may take some days to book an expiry, or to mend a row whose id could not be read.
_A_WHILE = timedelta(days=7)


@dataclass(frozen=True, slots=True)
class _OfSeries(Need):
    series_id: str

    @property
    def remedy(self) -> Remedy:
        return "series"


@dataclass(frozen=True, slots=True)
class _OneMeaning(_OfSeries):
    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        listing = step.book.series.get(self.series_id)
        return listing is not None and ambiguity.about(step, listing) is not None


@dataclass(frozen=True, slots=True)
class _Accepted(_OfSeries):
    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        book, key = step.book, self.series_id
        if mark := book.rejected_series.get(key):
            return not mark.is_refused_by_rule
        return book.series.get(key) is None


@dataclass(frozen=True, slots=True)
class _SameEvidence(_OfSeries):
    ex_date: date

    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        listing = step.book.series.get(self.series_id)
        return listing is not None and _conflict(step, listing, self.ex_date) is not None


@dataclass(frozen=True, slots=True)
class _Dated(_OfSeries):
    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        listing = step.book.series.get(self.series_id)
        if listing is None or listing.terms.terms_date:
            return False
        return max(lookalikes.last_open(step, listing), lookalikes.last_priced(step, listing)) == date.min


@dataclass(frozen=True, slots=True)
class _OwnVolatility(_OfSeries):
    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        return self.series_id in step.book.series.rows() and ambiguity.of_volatility(step, self.series_id) is not None


def ambiguous_series(step: Step, effect: Effect) -> Iterator[Concern]:
    found = effect.calculation.ambiguities
    if exercise := exercise_in(effect.case.event):
        listing = step.book.series.rows()[exercise.series_id]
        is_before = listing.ended is not None and exercise.date < listing.ended.day
        found = {} if is_before else ambiguity.among(step, [exercise.series_id], None)
    if found:
        yield Concern(
            Hold.AMBIGUOUS_SERIES,
            unclear(found),
            SAY_WHAT_IT_REPLACES,
            needs=[*map(_OneMeaning, found)],
        )
    used = (step.book.series.get(key) for key in ([exercise.series_id] if exercise else sorted(effect.changed)))
    twins = (x.terms for x in used if x and x.has_twin and not x.keeps_id)
    if odd := [each.series_id for each in twins if not lookalikes.could_be_a_new_strike(each)]:
        both = (
            f"A new id has the adjusted terms of {listed(odd)}. Both are traded, so they were taken for two contracts."
        )
        yield Concern(Hold.AMBIGUOUS_SERIES, both, "", False, only_warns=True)
    valued = effect.changed if step.book.fixing.groups and offer_in(effect.case.event) else ()
    if doubts := {key: doubt for key in sorted(valued) if (doubt := ambiguity.of_volatility(step, key))}:
        yield Concern(
            Hold.AMBIGUOUS_SERIES,
            unclear(doubts),
            "Send the volatility of each again, under the id that it now has.",
            needs=[*map(_OwnVolatility, doubts)],
        )


def uncertain_terms(step: Step, effect: Effect) -> Iterator[Concern]:
    if (ex_date := effect.calculation.ex_date) is None:
        return
    late = [x for x in step.book.series.rows().values() if x.first_seen and x.terms.expiry >= ex_date]
    late = sorted((_as_it_was(effect, each) for each in late), key=lambda each: each.terms.series_id)
    conflicts = {x.terms.series_id: found for x in late if not x.ended and (found := _conflict(step, x, ex_date))}
    if conflicts:
        yield Concern(
            Hold.UNCERTAIN_TERMS,
            f"{'; '.join([*conflicts.values()][:MOST_NAMES])}.",
            f"Send each series in a higher version: with terms_date {ex_date} if it is in the new terms and had no "
            "position before, or with an earlier one if it is in the old.",
            needs=[_SameEvidence(key, ex_date) for key in conflicts],
        )
    adjusted = [each for each in late if each.terms.series_id in effect.changed]
    yield from _listed_early(step, effect, adjusted, ex_date)
    if assumed := [x.terms.series_id for x in adjusted if vintage.of(step, x, ex_date) is Vintage.ASSUMED_OLD]:
        found = (
            f"{listed(assumed)} came after the cum day, in a first load or after the timer's close, with no "
            "terms_date. They were taken to be in the old terms."
        )
        yield Concern(Hold.UNCERTAIN_TERMS, found, "", False, only_warns=True)


def _listed_early(step: Step, effect: Effect, adjusted: Sequence[Listing], ex_date: date) -> Iterator[Concern]:
    """Finds a series that came on the cum day, has not traded, and has the terms that the action gives another.

    The ex-date's list may have come before the close. With the old lot, it may as well be a strike of the old ladder.
    """
    for listing in adjusted:
        key, seen, cum_day = listing.terms.series_id, listing.first_seen, vintage.cum_day_in(step, listing, ex_date)
        eve = step.calendar_of(listing.terms.market).shift(cum_day, -1)
        if not seen or seen.closed < eve or listing.terms.terms_date or listing.history or listing.succession:
            continue
        undone = (effect.changed.get(each.terms.series_id) for each in lookalikes.with_terms(step, listing.terms))
        other = next((undo.before.terms for undo in undone if undo and undo.before), None)
        if other and max(lookalikes.last_open(step, listing), lookalikes.last_priced(step, listing)) == date.min:
            yield Concern(
                Hold.UNCERTAIN_TERMS,
                f"Series {key} came before the cum day's close with no terms_date, and is taken to be in the old "
                f"terms. But it has those that this gives to {other.series_id}.",
                f"If it is that contract, send it in a higher version with terms_date {ex_date}.",
                False,
                [_Dated(key)],
            )
            return


def _as_it_was(effect: Effect, listing: Listing) -> Listing:
    undo = effect.changed.get(listing.terms.series_id)
    return undo.before or listing._replace(ended=None) if undo else listing


def _conflict(step: Step, listing: Listing, ex_date: date) -> str | None:
    """Says how the evidence on a series that came after the cum day's close contradicts itself."""
    seen, series = vintage.came_after(step, listing, ex_date), listing.terms
    if seen is None or listing.history or listing.replaced:
        return None
    if vintage.of(step, listing, ex_date) is Vintage.CONTRADICTED:
        return f"Series {series.series_id} was rejected before the cum day's close, and came after it with other terms"
    is_dated_new = series.terms_date is not None and series.terms_date >= ex_date and not series.version
    if is_dated_new and seen.vouched and (seen.held_on or ex_date) < ex_date and not series.replaces:
        return f"Series {series.series_id} has terms_date {series.terms_date}, but a position of {seen.held_on}"
    return None


def rejected(step: Step, effect: Effect) -> Iterator[Concern]:
    book, calculation = step.book, effect.calculation
    if (due := calculation.due) is None or not (
        book.rejected_series.groups or book.unlisted.groups or book.parked.groups
    ):
        return
    if exercise := exercise_in(effect.case.event):
        name = series_ids.without_day(exercise.series_id)
        marks, unknown = {name: mark} if (mark := book.rejected_series.get(name)) else {}, []
    else:
        marks, unknown = dict(book.rejected_series.rows()), [*rejected_series.unlisted(step, due)]
    names = sorted({*unknown, *(key for key, mark in marks.items() if _is_missed(step, effect, key, mark, due))})
    if names:
        shown = listed([each or "one with no id" for each in names])
        yield Concern(
            Hold.REJECTED_INPUT,
            f"A series was rejected, or has positions and is not known: {shown}.",
            "Send its positions again, and then the series, mended.",
            False,
            [*map(_Accepted, names)],
        )


def _is_missed(step: Step, effect: Effect, series_id: str, mark: RejectedSeries, due: date) -> bool:
    """Whether the event would have used the rejected row."""
    ex_date, known = effect.calculation.ex_date, step.book.series.get(series_ids.key_on(step.book, series_id))
    if mark.is_refused_by_rule or (mark.expiry or date.max) < (ex_date or due):
        return False
    if known:
        # It was early, if the series now has those terms.
        return (mark.strike, mark.lot_size) != (known.terms.strike, known.terms.lot_size) or not known.history
    is_in_new_terms = ex_date and mark.first_seen and (mark.first_seen.vouched or date.min) >= due
    return not is_in_new_terms and bool(series_id or (mark.kept_from or due) >= due - _A_WHILE)


def expired_position(step: Step, effect: Effect) -> Iterator[Concern]:
    """Warns of a series that the event passes over, whose expiry may be mistyped."""
    if (due := effect.calculation.due) is None or exercise_in(effect.case.event):
        return
    expired = (x for x in step.book.series.rows().values() if x.terms.expiry < due - _A_WHILE and not x.ended)
    held = [
        each.terms.series_id
        for each in expired
        if position_totals.last_reported_open(step, each, due) > each.terms.expiry + _A_WHILE
    ]
    if held:
        found = f"Positions are still reported in {listed(sorted(held))}, which expired long ago and was left out."
        yield Concern(Hold.EXPIRED_POSITION, found, "", False, only_warns=True)
