"""A corporate action: when it is due, which method it takes, and what it must wait for."""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from contracts.events import CorporateAction
from contracts.outputs import Finding
from contracts.state import Case, PastTerms
from contracts.terms import CashDividend, Merger, Terms
from handlers.adjustment import coverage, cum_prices, entitlements, expiry, lateness, renaming
from handlers.adjustment.ratio import adjust, affected
from handlers.book.calculation import Calculation, Verdict, listed
from handlers.book.dependencies import Dependencies, Reworked
from handlers.book.step import Step
from handlers.kinds import component_of, taken_at
from handlers.lifecycle.reasons import Hold, Outcome, Wait
from handlers.lifecycle.standing import is_waived
from handlers.lifecycle.states import State
from handlers.reference.terms import arrival_on, has_left, moved_refusal
from handlers.rules import lots, methods, ratios
from handlers.rules.formula import Formula, NoAdjustment
from handlers.rules.methods import Method, NotCovered
from handlers.rules.rounding import rounded
from handlers.timeline import action_order, trading


def decide(step: Step, case: Case, action: CorporateAction) -> Verdict:
    terms, ex_date = action.terms, action.ex_date
    calculation = Calculation(ratios.rule_of(terms) if terms else "Ratio method (notice 07/017)")
    calculation.note(
        ex_date=ex_date,
        exchange_ratio=action.ratio,
        new_underlying=action.new_underlying,
        component=action.component,
        cash_in_lieu_price=action.cash_in_lieu_price,
        new_product_codes=", ".join(map(" to ".join, sorted((action.new_product_codes or {}).items()))) or None,
        **(terms.model_dump() if terms else {}),
    )
    try:
        return _decide(step, case, action, calculation)
    except NotCovered as why:
        return calculation.result(Hold.NOT_COVERED, str(why))


def _decide(step: Step, case: Case, action: CorporateAction, calculation: Calculation) -> Verdict:
    terms, ex_date = action.terms, action.ex_date
    if overtaken := _overtaken(step, action, calculation):
        return overtaken
    if ex_date is None:
        return calculation.wait_for(Wait.PRELIMINARY, "a confirmed revision with an ex_date", "revision")

    calculation.due = cum_day = action_order.cum_day(step, ex_date)
    rules = step.rules(ex_date)
    found = action_order.known_ratio(step, action)
    is_firm = action.status == "confirmed"
    method = coverage.method_for(step, action, ex_date) if is_firm else methods.method_of(action, rules)
    _name_method(calculation, method)
    if isinstance(found, Formula):
        calculation.formula, calculation.ratio = found.text, lots.shown_ratio(found.value, rules)
    query = action.query or (is_firm and coverage.doubt(step, action, ex_date))
    if query and not is_waived(case, Hold.QUERIED):
        remedy = f"An approval runs it with ex-date {ex_date}. Dismiss it if it is off, or send the right terms."
        return calculation.result(Hold.QUERIED, f"{query} {remedy}")
    if hold := action_order.same_ex_date(step, case, calculation):
        return hold
    if step.days.closed < cum_day:
        return calculation.result(
            State.SCHEDULED, f"Due at the close of {cum_day}, the last business day before {ex_date}."
        )

    early = renaming.replaced_early(step, ex_date, is_dated=True) if step.book.claims.groups else {}
    if method is Method.EXPIRE:
        # Every contract ends, so a row of the ex-date is of a new one.
        renaming.restore(step, early)
    listings = affected(step, case, ex_date)
    calculation.ex_date, calculation.series_ids = ex_date, [listing.terms.series_id for listing in listings]
    if not (listings or early) and not isinstance(found, NoAdjustment):
        if settled := trading.settled_by(step):
            detail = (
                f"It went ex while the share still traded, but {settled} has settled the book in the old terms. "
                f"Cancel {settled} by a revision and approve that. Then approve this, and send {settled} again."
            )
            return calculation.result(Hold.TOO_LATE, detail)
        for listing in step.book.series.rows().values():
            has_gone = moved_refusal(listing, ex_date) and has_left(listing, action.underlying, ex_date)
            if listing.terms.expiry >= ex_date and has_gone and not action.component:
                detail = "The series have moved to another ISIN. Dismiss this, and send it under that one if it counts."
                return calculation.result(Hold.UNDERLYING_CHANGED, detail)
        if hold := lateness.missed(step, case, action, calculation, ex_date):
            return hold
        if move := other_move_of_its_day(step, action):
            detail = (
                f"The series came from {move.terms.underlying} on this ex-date, by {move.action_id} with R = "
                f"{move.ratio:f}. Dismiss this if it is the same event; if approved, it runs second."
            )
            return calculation.result(Hold.MOVED_THAT_DAY, detail)
        books = listed(sorted(step.book.subscribers.rows()))
        passed_on = f" The packages under {books} were told of it." if books else ""
        return calculation.result(Outcome.NO_SERIES, f"The book has no series to adjust on {ex_date}.{passed_on}")
    if terms is None or action.status == "preliminary":
        return calculation.wait_for(Wait.PRELIMINARY, "a confirmed revision", "revision")
    if not isinstance(found, NoAdjustment):
        action_order.need_earlier_actions(step, case, calculation)
    if hold := _outdated(step, case, action, calculation):
        return hold
    if method is Method.EXPIRE:
        return expiry.expire(step, case, calculation, listings, cum_day, ex_date)
    if isinstance(terms, Merger) and action.ratio is None and all(each.terms.deliverable for each in listings):
        _name_method(calculation, method := Method.DELIVERABLE)
    adjustment = entitlements.of_action(step, action, calculation, method, cum_day, ex_date)
    if adjustment is None:
        return calculation.waiting()
    if isinstance(adjustment, NoAdjustment):
        return calculation.result(adjustment.reason, adjustment.detail)
    if action.ratio is not None:
        step.read("ratio_of_terms", "", "")
        calculation.ratios = _both_ratios(step, action, action.ratio, terms, cum_day, ex_date)
    return adjust(step, case, calculation, adjustment, listings)


def _outdated(step: Step, case: Case, action: CorporateAction, calculation: Calculation) -> Verdict | None:
    """Holds a component's merger if the share was adjusted after its terms came.

    After a split of a component, 12 a share may or may not mean 12 a new share.
    """
    if not (action.component and isinstance(action.terms, Merger)) or is_waived(case, Hold.ADJUSTED_SINCE):
        return None
    for other, ex_date, _ in action_order.applied_ratios(step):
        is_since = other.run and other.run.number > case.arrival and ex_date != action.ex_date
        if is_since and component_of(other.in_force) == action.component:
            detail = f"{other.event.id} has adjusted the share since these terms came. Revise them, or approve them."
            return calculation.result(Hold.ADJUSTED_SINCE, detail)
    return None


def _name_method(calculation: Calculation, method: Method) -> None:
    if method is not Method.RATIO:
        calculation.rule, calculation.inputs[methods.INPUT] = methods.RULES[method], method.value


def other_move_of_its_day(step: Step, action: CorporateAction) -> PastTerms | None:
    """A move that brought series on the action's ex-date, and that is not plainly the same event."""
    found, ex_date = action_order.known_ratio(step, action), action.ex_date
    if ex_date is None or isinstance(found, NoAdjustment) or action.component:
        return None
    for listing in step.book.alive(ex_date):
        move, decimals = arrival_on(listing, ex_date), step.rules(ex_date, listing.terms.market).ratio_decimals
        if move and (found is None or rounded(found.value, decimals) != move.ratio):
            return move
    return None


def _overtaken(step: Step, action: CorporateAction, calculation: Calculation) -> Verdict | None:
    """Cancels an action that the end of the share's trading has overtaken.

    An action that was confirmed and went ex while the share still traded must run before the book is settled.
    """
    for stop in trading.stops(step):
        is_reached = taken_at(stop.case.event) or step.days.closed >= stop.day - timedelta(1)
        if (action.ex_date and action.ex_date >= stop.day) or (action.status == "preliminary" and is_reached):
            return calculation.result(Outcome.UNDERLYING_DELISTED, f"Cancelled, since {stop}.")
    return None


def _both_ratios(
    step: Step, action: CorporateAction, given: Decimal, terms: Terms, cum_day: date, ex_date: date
) -> tuple[Decimal, Fraction] | None:
    """The exchange's ratio beside that of the terms, if the book has what they need."""
    rules = step.rules(ex_date)
    plain = action.model_copy(update={"ratio": None})
    if methods.uncovered(plain, rules) or not ratios.has_formula(terms):
        return None
    with step.unrecorded(), suppress(NotCovered):
        own = ratios.without_price(terms, rules)
        priced = None if own else cum_prices.from_price(step, action, terms, Calculation(""), cum_day, ex_date)
        own = priced.ratio if priced else own
    return (given, own.value) if isinstance(own, Formula) else None


def overtaken_while_held(step: Step, case: Case, action: CorporateAction) -> Verdict | None:
    return _overtaken(step, action, Calculation(case.status.rule)) if case.status else None


def ordinary_dividend_now(step: Step, case: Case, action: CorporateAction, applied: Finding) -> Reworked | None:
    read, inputs = _worked_anew(step, action, applied)
    value = read.value_of("ordinary_dividend")
    sentence = f"The ordinary dividend for {action.ex_date} now stands at {inputs.get('ordinary')}."
    return Reworked(value, sentence) if value else None


def cum_price_now(step: Step, case: Case, action: CorporateAction, applied: Finding) -> Reworked | None:
    read, inputs = _worked_anew(step, action, applied)
    value = read.value_of("cum_price")
    sentence = f"The close of {applied.due} has since been corrected to {inputs.get('cum_price')}."
    return Reworked(value, sentence) if value else None


def _worked_anew(step: Step, action: CorporateAction, applied: Finding) -> tuple[Dependencies, dict[str, str]]:
    """What the action's formula would read today, and its inputs. With the exchange's own ratio, none counts."""
    calculation, terms = Calculation(applied.rule), action.terms
    with step.recording() as read, suppress(NotCovered):
        if action.ratio is None and terms and action.ex_date and applied.due:
            if isinstance(terms, CashDividend) and methods.method_in(applied) is Method.STRIKE:
                entitlements.deduction(step, action, terms, calculation, applied.due)
            else:
                cum_prices.from_price(step, action, terms, calculation, applied.due, action.ex_date)
    return read, calculation.inputs


def ratio_of_terms_now(step: Step, case: Case, action: CorporateAction, applied: Finding) -> Reworked | None:
    """Gives the ratio of the terms if it contradicts the exchange's own.

    Such an action does not wait for the close, so the price that tests it can come after it has run.
    """
    if is_waived(case, Hold.RATIO_DISAGREES) or not (action.ratio and action.terms and action.ex_date and applied.due):
        return None
    if ratios.without_price(action.terms, step.rules(action.ex_date)):
        return None
    both = _both_ratios(step, action, action.ratio, action.terms, applied.due, action.ex_date)
    if not (both and ratios.disagree(*both, step.policy.limits.ratio_tolerance)):
        return None
    found = f"By the close of {applied.due}, its terms give {rounded(both[1], 5):f}."
    return Reworked(str(both[1]), f"{found} Send a revision if its ratio is wrong.")
