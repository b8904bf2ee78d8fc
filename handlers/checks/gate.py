"""Every rule's verdict comes through here, so a new type of event gets every check.

The rule runs first. The gate then looks at what it read and what it changed, and undoes it if it must not stand.
"""

from collections.abc import Callable, Iterable
from datetime import date

from contracts.state import Case
from handlers.book.book import ORIGINS
from handlers.book.calculation import Calculation, Verdict, restated
from handlers.book.dependencies import (
    Awaited,
)
from handlers.book.step import Step
from handlers.checks import closes, exercises, figures, listings, positions, terms
from handlers.checks.effect import Concern, Effect
from handlers.lifecycle.reasons import Hold, Wait
from handlers.lifecycle.standing import doubt, is_waived, state_of
from handlers.lifecycle.states import State
from handlers.reference import fx_rates
from handlers.reference.terms import came_from

Check = Callable[[Step, Effect], Iterable[Concern]]

# These come first, since the wrong list of series makes every other finding moot.
CHECKS_OF_THE_LIST: dict[str, Check] = {
    "ambiguous_series": listings.ambiguous_series,
    "uncertain_terms": listings.uncertain_terms,
    "rejected_series": listings.rejected,
    "expired_position": listings.expired_position,
}
CHECKS: dict[str, Check] = {
    "possible_duplicate": terms.possible_duplicate,
    "series_moved": terms.series_moved,
    "later_action": terms.later_action,
    "already_adjusted": terms.already_adjusted,
    "ratio_disagrees": figures.ratio_disagrees,
    "implausible_price": closes.implausible_price,
    "conflicting_dividends": figures.conflicting_dividends,
    "positions_not_kept": positions.not_kept,
    "positions_vanished": positions.vanished,
    "rejected_input": positions.rejected_input,
    "unbalanced_positions": positions.unbalanced,
    "large_rounding": terms.large_rounding,
    "unusual_exercise": exercises.unusual_exercise,
}


def screened(step: Step, case: Case, rule: Callable[[], Verdict]) -> Verdict:
    """Runs a rule and checks its result.

    Gives the rule's verdict, or one that stops the event with the book as it was.
    """
    mark = step.mark()
    with step.recording() as read:
        verdict = rule()
    read.needs = verdict.dependencies.needs if verdict.dependencies else {}
    verdict = verdict._replace(dependencies=read)
    calculation, state = verdict.calculation, state_of(verdict.finding)
    if calculation is None or (not calculation.series_ids and state is not State.APPLIED):
        return verdict

    stop = _open_market(step, calculation) if state in (State.APPLIED, State.WAITING) else None
    if state is State.APPLIED and not stop:
        pays_cash = any(output.type in ("payments", "cash_instruction") for output in step.outputs[mark[1] :])
        effect = Effect(case, calculation, read, step.book.undo.rows(case.event.id), pays_cash)
        verdict = _held_elsewhere(step, effect) or _nothing_left(step, effect) or _checked(step, effect, verdict)
        if state_of(verdict.finding) is State.APPLIED:
            return verdict._replace(finding=fx_rates.with_rates(verdict.finding, read))
        stop = verdict
    if stop is None:
        return verdict
    step.roll_back(mark)
    return stop


def _open_market(step: Step, calculation: Calculation) -> Verdict | None:
    """Keeps the event scheduled while one of its markets is still open.

    An event of a day close runs when that day is closed on every market on which it changes series.
    """
    due, book = calculation.due, step.book
    if not (book.header.other_markets and due and calculation.at_close):
        return None
    markets = sorted({book.series.rows()[series_id].terms.market for series_id in calculation.series_ids})
    days = {market: step.day_in(market, due, calculation.ex_date) for market in markets}
    still_open = {market: day for market, day in days.items() if step.days_in(market).closed < day}
    if not still_open:
        return None
    calculation.due = max(still_open.values())
    closes = " and of ".join(f"{day} on {market}" for market, day in still_open.items())
    return calculation.result(State.SCHEDULED, f"Due at the close of {closes}.")


def _held_elsewhere(step: Step, effect: Effect) -> Verdict | None:
    """Makes the event wait for any that is held under the ISIN that its series came from."""
    calculation, book = effect.calculation, step.book
    is_adjustment = calculation.ex_date is not None
    kinds = ("everything", *(() if is_adjustment else ("payments",)), *(() if calculation.at_close else ("exercises",)))
    for old, news in book.news_from(ORIGINS):
        if any(came_from(book.series.rows()[series_id], old) for series_id in calculation.series_ids):
            for held in news.held:
                if held.stops in kinds and held.since <= (calculation.ex_date or calculation.due or date.max):
                    calculation.need(Wait.EARLIER_ACTION, f"{held.event_id} of {old}, which is held", Awaited("event"))
    return calculation.waiting() if calculation.missing else None


def _nothing_left(step: Step, effect: Effect) -> Verdict | None:
    if effect.calculation.series_ids or not (moved := terms.moved_away(step, effect)):
        return None
    new = moved[0].terms.underlying
    detail = f"The series have moved to {new}. Dismiss this, and send it under that ISIN if it counts."
    return effect.calculation.result(Hold.UNDERLYING_CHANGED, detail)


def _checked(step: Step, effect: Effect, verdict: Verdict) -> Verdict:
    concerns = [
        concern for check in (*CHECKS_OF_THE_LIST.values(), *CHECKS.values()) for concern in check(step, effect)
    ]
    if not concerns:
        return verdict
    warnings = tuple(doubt(concern.hold, concern.found) for concern in concerns)
    is_strict = step.policy.checks == "strict"
    stops = [
        each
        for each in concerns
        if not each.only_warns
        if each.hold.row.refusal or ((each.contradicts or is_strict) and not is_waived(effect.case, each.hold))
    ]
    if not stops:
        return verdict._replace(finding=verdict.finding.model_copy(update={"warnings": warnings}))
    final = next((each.hold for each in stops if each.hold.row.refusal), None)
    objections = " ".join(f"{each.found} {each.remedy}" for each in stops)
    detail = objections if final else f"{objections} An approval runs it as it stands."
    for each in stops:
        effect.read.needs.setdefault(each.hold.code, []).extend(each.needs)
    return restated(verdict.finding, stops[0].hold, detail, warnings)._replace(
        reason=final or stops[0].hold,
        dependencies=effect.read,
        objections=objections,
        doubted=tuple(each.doubted for each in concerns if each.doubted),
    )
