"""Hands a message to its handler, when it arrives or when what it was parked for has."""

from typing import cast

from contracts.events import Approval
from contracts.policy import Policy
from contracts.presets import advice
from contracts.reference import DayClosed, FxRate, Series, SharePrice
from contracts.takeovers import ValuationInputs, Volatility
from contracts.wire import BookInput, parse, salvage
from handlers.book import docket
from handlers.book.step import Refusal, Step
from handlers.events import agenda, approvals, corrections, review, revisions
from handlers.intake.parking import park, take_parked
from handlers.intake.rejections import reject, revised_by, source_in
from handlers.kinds import (
    compensation_in,
    exercise_in,
)
from handlers.lifecycle.reasons import Wait
from handlers.lifecycle.states import STUCK
from handlers.reference import (
    fx_rates,
    identity,
    positions,
    prices,
    rejected_positions,
    rejected_series,
    series,
    series_ids,
)
from handlers.takeover import fixing, new_series, volatilities
from handlers.timeline import trading


def dispatch(step: Step, message: BookInput, raw: bytes, origin: str) -> None:
    """Handles one message, and flags the results that it corrects.

    A message that is refused leaves nothing behind but its rejection.
    """
    logged, first = len(step.book.log), len(step.outputs)
    step.shared.progress += 1
    if step.book.reused_ids.groups:
        message = series_ids.with_key(step.book, message)
    refusal = step.attempt(lambda: _handle(step, message, raw, origin) or _flag_results(step, message, logged))
    if refusal is None:
        if step.outputs:
            release_created(step, first)
    elif refusal.unless:
        step.letters.append(refusal.unless.model_copy(update={"text": raw.decode(), "origin": origin}))
    else:
        reject(step, raw, origin, refusal)


def _flag_results(step: Step, message: BookInput, logged: int) -> Refusal | None:
    book = step.book
    if (book.actions.groups or book.exercised.groups or book.open_exercises.groups) and len(book.log) > logged:
        review.after_new_ids(step, logged)
        of_position = corrections.of_position(step, message) if message.type == "position" else set()
        if touched := of_position | corrections.of_changes(step, logged):
            review.flag(step, touched)
    return None


def shared_rate_changed(step: Step, rate: FxRate) -> None:
    """Reviews one book after a rate for all of them."""
    book, first, users = step.book, len(step.outputs), step.shared.rate_users
    if book.open_exercises.groups or any(reason.state in STUCK for reason in docket.reasons(book)):
        _reviewed(step)
        release_created(step, first)
    review.flag(step, corrections.of_changes(step, 0, shared_rate=fx_rates.name_of(rate)))
    for name in corrections.rates_read(book):
        users.note(name, book.underlying)
    if Wait.MISSING_VOLATILITY in docket.reasons(book):
        # Any rate sets off a fixing that waits.
        users.changed.add(book.underlying)


def dispatch_again(step: Step, raw: bytes, origin: str) -> None:
    """Handles a message that was read before, and put aside."""
    dispatch(step, cast(BookInput, parse(raw)), raw, origin)


def unreadable(step: Step, raw: bytes | None, origin: str, problem: str) -> None:
    times = reject(step, raw, origin, Refusal("invalid_message", problem))
    # A feed that sends the same bad message again must not undo the operator's decision on it.
    if times == 1 and (case := revised_by(step, raw)):
        revisions.hold_for_unreadable(step, case, problem, source_in(raw))
    elif times == 1 and step.book.undo.groups and (fields := salvage(raw)).get("type") == "position":
        review.flag(step, corrections.of_unreadable_position(step, rejected_positions.mark_of(step, fields)))


def passed_over(step: Step, raw: bytes | None, why: str) -> None:
    """Holds the event that an ignored announcement replaces.

    A replacement by which an event no longer concerns the series must not leave its old terms to run.
    """
    if (source := source_in(raw)) and "function" in source.model_fields_set and source.function == "replace":
        case = revised_by(step, raw)
        if case and not any(history.is_unreadable for history in case.senders.values()):
            revisions.hold_for_unreadable(step, case, f"{why}; dismiss the event if that is right", source)


def _handle(step: Step, message: BookInput, raw: bytes, origin: str) -> Refusal | None:
    book = step.book
    # These come by the million, and a model's isinstance is slow.
    if message.type == "position" or message.type == "series_price":
        listing = book.series.get(message.series_id)
        if listing is None:
            return park(step, f"series {message.series_id}", message, raw, origin)
        if message.type == "position":
            refusal = positions.receive_position(step, message, listing)
        else:
            refusal = prices.receive_series_price(step, message, listing)
        if refusal is None and message.series_id != step.mended_series:
            review.nudge(step, message.series_id)
        return refusal

    match message:
        case Series():
            return _receive_series(step, message)
        case SharePrice():
            return prices.receive_share_price(step, message) or _reviewed(step)
        case FxRate():
            # One for all books is never refused, since every partition gets it.
            if message.underlying and (refusal := prices.too_old(step, message.date)):
                return refusal
            fx_rates.receive_rate(step, message)
            return _reviewed(step)
        case ValuationInputs():
            return volatilities.receive_valuation(step, message) or _reviewed(step)
        case Volatility():
            if book.series.get(message.series_id) is None:
                return park(step, f"series {message.series_id}", message, raw, origin)
            refusal = volatilities.receive_volatility(step, message)
            return refusal if refusal or fixing.awaits_more_volatilities(step) else _reviewed(step)
        case Approval():
            case = book.case(message.action_id)
            if case is None or case.event.revision < message.revision:
                return park(step, f"action {message.action_id}", message, raw, origin)
            return approvals.receive_approval(step, message, case)
    if (exercise := exercise_in(message)) and not message.is_withdrawn:
        if (listing := book.series.get(exercise.series_id)) is None:
            return park(step, f"series {exercise.series_id}", message, raw, origin)
        if (
            listing.ended
            and not book.case(exercise.id)
            and (later := identity.by_trading(step, listing, exercise.date))
        ):
            message = exercise.model_copy(update={"series_id": later.terms.series_id})
    if (compensation := compensation_in(message)) and book.case(compensation.action_id) is None:
        return park(step, f"action {compensation.action_id}", message, raw, origin)
    refusal = revisions.receive_event(step, message)
    if refusal is None:
        release(step, f"action {message.id}")
    return refusal


def _reviewed(step: Step) -> Refusal | None:
    """Reviews the book after input that an action may wait for. Most exercises wait for it only through an action."""
    trigger = step.book.trigger
    rate_day = trigger.date if isinstance(trigger, FxRate) else None
    review.review_book(
        step, exercises=agenda.exercises_after_figure(step, [Wait.OTHER_CURRENCY], lambda day: day == rate_day)
    )
    return None


def unknown_market(policy: Policy, message: Series | DayClosed) -> Refusal | None:
    if message.market is None or message.market in policy.markets:
        return None
    known = ", ".join(sorted(policy.markets))
    return Refusal(
        "invalid_message",
        f"{message.type}: market {message.market} is not in the policy, which has {known}{advice(message.market)}",
    )


def found_book(step: Step, market: str, currency: str) -> None:
    """Gives a new book its home market and currency, and reviews its events.

    Call it before the first series is stored: events that ran after that would find only the one series.
    """
    if not step.has_market:
        step.days = step.shared.days_of(market)
        step.book.update_header(market=market, currency=currency, loaded_after=step.days.stamp)
        review.review_book(step)


def _receive_series(step: Step, message: Series) -> Refusal | None:
    if refusal := unknown_market(step.policy, message):
        return refusal
    found_book(step, message.market, message.currency)
    is_new = step.book.series.get(message.series_id) is None
    was_missed = step.book.parked.groups and rejected_series.is_marked(step, message.series_id)
    is_in_offer = is_new and step.book.fixing.groups and not trading.settled_by(step)
    is_in_offer, logged = is_in_offer and not series.is_renamed_contract(step, message), len(step.book.log)
    if refusal := (new_series.refuse(step, message) if is_in_offer else None) or series.receive_series(step, message):
        return refusal
    if len(step.book.log) > logged and (step.book.actions.groups or step.book.links.groups):
        identity.consider(step, message.series_id)
    # Released first, since a volatility that the exchange supplied may be among them.
    step.mended_series = message.series_id if was_missed else None
    release(step, f"series {message.series_id}")
    step.mended_series = None
    if is_in_offer and (refusal := new_series.give_volatility(step, message)):
        return refusal
    review.nudge(step, message.series_id)
    return None


def release(step: Step, awaited: str) -> None:
    for text, origin, _ in take_parked(step, awaited):
        dispatch_again(step, text.encode(), origin)


def release_created(step: Step, first: int) -> None:
    """Takes up what was sent for the series that the outputs from `first` on have made."""
    if step.book.parked.groups:
        for output in step.outputs[first:]:
            if output.type == "series_created" or (output.type == "series_adjusted" and output.previous.series_id):
                release(step, f"series {output.series_id}")
