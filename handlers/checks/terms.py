"""Checks of the series that an event changes, and of their new terms."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from contracts.events import Event
from contracts.state import Case, Listing
from handlers.book import docket
from handlers.book.calculation import listed
from handlers.book.dependencies import Awaited, OtherTerms
from handlers.book.step import Step
from handlers.checks.effect import Concern, Effect, OtherFigures
from handlers.kinds import announcement_in, component_of, ex_date_of, terms_of
from handlers.lifecycle.reasons import Hold, Outcome
from handlers.lifecycle.standing import is_waived
from handlers.reference.terms import has_left
from handlers.rules import lots, methods, ratios
from handlers.timeline import action_order, trading

# An older replacement was for another event.
_AHEAD_OF_ITS_DAY = timedelta(days=30)
# The new ISIN may be another company's, which has actions of its own. Beyond this, standard checks only warn.
_DAYS_ACROSS_A_MOVE = 2


def possible_duplicate(step: Step, effect: Effect) -> Iterator[Concern]:
    case, calculation = effect.case, effect.calculation
    days = step.policy.limits.duplicate_days
    has_ratio = calculation.ratio != 1
    if not (calculation.ex_date and calculation.due and days and (has_ratio or methods.INPUT in calculation.inputs)):
        return
    cum_day, first, last = (
        calculation.due,
        step.calendar.shift(calculation.due, -days),
        step.calendar.shift(calculation.due, days),
    )

    def is_near(ex_date: date) -> bool:
        return first < ex_date and first <= (day := action_order.cum_day(step, ex_date)) <= last and day != cum_day

    twins = {}
    for other in docket.claiming(step.book, (first + timedelta(n + 1) for n in range((last - first).days + 14))):
        ex_date = ex_date_of(other.in_force)
        is_first = other.run or (other.arrival < case.arrival and not action_order.is_suspected_duplicate(other))
        if (
            ex_date
            and is_first
            and is_near(ex_date)
            and action_order.adjusts(step, other)
            and action_order.may_be_one_event(other.in_force, case.event)
        ):
            terms = _gist(step, other.in_force)
            ratio = other.status.ratio if other.status else None
            is_alike = (has_ratio and ratio == calculation.ratio) or (terms and terms == _gist(step, case.event))
            if is_alike and not (_is_corroborated(step, case) and _is_corroborated(step, other)):
                twins[other.event.id] = ex_date, True
    # Series remember the actions of an ISIN that they have left.
    for before, _, _ in effect.adjusted:
        ratio = step.book.series.rows()[before.terms.series_id].history[-1].ratio
        for past in before.history:
            if (
                past.action_id
                and ratio != 1
                and (past.ratio == ratio or (calculation.is_of_amount and _takes_off_the_same(past.ratio, ratio)))
                and past.terms.underlying != step.book.underlying
                and is_near(past.until)
            ):
                its_day = action_order.cum_day(step, past.until)
                is_close = cum_day <= step.calendar.shift(its_day, _DAYS_ACROSS_A_MOVE)
                twins[f"{past.action_id} of {past.terms.underlying}"] = past.until, is_close

    for name, (ex_date, contradicts) in sorted(twins.items(), key=lambda each: not each[1][1]):
        twin = step.book.actions.get(name)
        # One that was let through as the later arrival has been distinguished from this one already.
        if not (twin and twin.arrival > case.arrival and is_waived(twin, Hold.POSSIBLE_DUPLICATE)):
            yield Concern(
                Hold.POSSIBLE_DUPLICATE,
                f"{name} has the same ratio or terms, from {ex_date}.",
                "Dismiss this if it is the same event, or cancel the other by a revision if that is the wrong one.",
                contradicts,
                OtherFigures.of(step, effect) if twin else [Awaited("decision")],
            )
            return


def _gist(step: Step, event: Event) -> dict[str, object] | None:
    action = announcement_in(event)
    return ratios.gist(action.terms, action.terms_currency or step.currency) if action and action.terms else None


def _takes_off_the_same(first: Decimal | None, second: Decimal | None) -> bool:
    """Whether two ratios may take the same amount off a share.

    It may have gone ex once already: 2 off 20 is 0.9, and 2 off 18 is 0.889.
    """
    if not (first and second and first < 1):
        return False
    return (1 - first) * Decimal("0.9") <= 1 - second and (1 - second) * first <= (1 - first) * Decimal("1.1")


def _is_corroborated(step: Step, case: Case) -> bool:
    """Whether a second feed gave the same terms for the same day. Two actions that both have that are two events."""
    own = terms_of(case.in_force), ex_date_of(case.in_force)
    dismissed = docket.with_reason(step.book, Outcome.DISMISSED)
    return any((terms_of(other.event), ex_date_of(other.event)) == own for other in dismissed)


def already_adjusted(step: Step, effect: Effect) -> Iterator[Concern]:
    ex_date = effect.calculation.ex_date
    demerged = effect.calculation.inputs.get("isin")
    found = [
        before
        for before, after, _ in effect.adjusted
        if (ex_date and _has_new_terms(step, before, ex_date))
        or (
            demerged in before.terms.components and after.deliverable != before.terms.deliverable and not before.history
        )
    ]
    if found:
        series_ids = [listing.terms.series_id for listing in found]
        yield Concern(
            Hold.ALREADY_ADJUSTED,
            f"Upstream has replaced {listed(series_ids)} with the terms that this action would give.",
            f"Send each series in a higher version: in its old terms, or with terms_date {ex_date} to keep it.",
            needs=[OtherTerms([series_id]) for series_id in series_ids],
        )


def _has_new_terms(step: Step, listing: Listing, ex_date: date) -> bool:
    """Whether upstream has already given the series the terms that this action would.

    Upstream may round otherwise, so a strike may be one step off, and a lot one share.
    """
    replaced, series = listing.replaced, listing.terms
    if replaced is None or (replaced.day or date.max) < ex_date - _AHEAD_OF_ITS_DAY:
        return False
    past, rules = step.book.series.rows()[series.series_id].history[-1], step.rules(ex_date, series.market)
    ratio, strike_step = past.ratio, lots.strike_step(series, rules)
    if past.changed_deliverable:
        return series.deliverable is not None
    if past.deduction and replaced.strike and series.strike:
        return abs(replaced.strike - past.deduction - series.strike) <= strike_step
    if not ratio or ratio == 1:
        return False
    if series.lepo:
        return abs(replaced.lot_size - series.lot_size * ratio) < abs(replaced.lot_size - series.lot_size) / 2
    old = series.model_copy(update={"strike": replaced.strike, "lot_size": replaced.lot_size})
    new = lots.new_terms(old, Fraction(ratio), rules)
    is_strike = abs(Decimal(new.strike or 0) - Decimal(series.strike or 0)) <= strike_step
    is_standard = (
        series.kind != "future"
        and series.lot_size == old.standard_lot
        and (rules.o_class or rules.multiply_positions or past.multiplier != 1)
    )
    return is_strike and (abs(new.full_lot - series.lot_size) <= 1 or is_standard)


def large_rounding(step: Step, effect: Effect) -> Iterator[Concern]:
    tolerance, ex_date = Decimal(step.policy.limits.rounding_tolerance), effect.calculation.ex_date or date.min
    distorted, alike = [], defaultdict(list)
    for before, after, undo in effect.adjusted:
        old, rules = before.terms, step.rules(ex_date, after.market)
        is_equalised = rules.equalisation and rules.lot_method in lots.WHOLE
        # An O-class is the rest of a larger lot, so a share more or less in it is no distortion.
        allowed = max(old.lot_size * tolerance, Decimal(old.o_class))
        if old.strike and not is_equalised and abs(Decimal(undo.value_difference or 0)) > old.strike * allowed:
            distorted.append([before])
        contract = after.product_code, after.market, after.book, after.kind, after.exercise_style, after.delivery
        alike[*contract, after.expiry, after.strike, after.lot_size, str(after.deliverable)].append(before)
    merged = [group for group in alike.values() if len({(x.terms.strike, x.terms.lot_size) for x in group}) > 1]

    for groups, what in (
        (distorted, f"changes strike x lot by more than {tolerance:%} in"),
        (merged, "gives the same terms to"),
    ):
        if groups:
            names = listed([" and ".join(each.terms.series_id for each in group[:3]) for group in groups])
            remedy = "Send a revision if the terms are wrong."
            needs = [OtherTerms([each.terms.series_id for each in group]) for group in groups]
            yield Concern(Hold.LARGE_ROUNDING, f"Rounding {what} {names}.", remedy, False, needs)


def later_action(step: Step, effect: Effect) -> Iterator[Concern]:
    """Finds an action that adjusted the series after this event ended the share's trading.

    The event's reference price is then for the old terms, and the series have the new.
    """
    if not effect.changed or (stop := trading.stop_day(step, effect.case.event)) is None or effect.calculation.ex_date:
        return
    histories = (step.book.series.rows()[series_id].history for series_id in effect.changed)
    later = {
        (past.until, past.action_id)
        for history in histories
        for past in history
        if past.action_id and past.until >= stop and past.changed_terms
    }
    if later:
        ex_date, action_id = min(later)
        yield Concern(
            Hold.LATER_ACTION,
            f"{action_id} has adjusted the series from {ex_date}, when the share no longer traded.",
            f"Cancel {action_id} by a revision and approve that, or revise this to a price for the new terms.",
        )


def moved_away(step: Step, effect: Effect) -> list[Listing]:
    """The series that the event would have changed, had another not moved them."""
    calculation = effect.calculation
    day = calculation.ex_date or trading.stop_day(step, effect.case.event)
    if day is None or not calculation.at_close or component_of(effect.case.event):
        return []
    first = day if calculation.ex_date else day - timedelta(1)
    moved = (
        each
        for key, each in step.book.series.rows().items()
        if has_left(each, step.book.underlying, day) and key not in effect.changed
    )
    return sorted((each for each in moved if each.terms.expiry >= first), key=lambda each: each.terms.series_id)


def series_moved(step: Step, effect: Effect) -> Iterator[Concern]:
    if moved := moved_away(step, effect):
        yield Concern(
            Hold.PARTLY_MOVED,
            f"It would miss {listed([each.terms.series_id for each in moved])}, now under {moved[0].terms.underlying}.",
            "Send it under that ISIN too, if it counts there.",
        )
