"""Puts messages that have a `source` in order, and says what their event now stands at."""

from datetime import date
from fractions import Fraction
from hashlib import blake2b

from contracts.events import CorporateAction
from contracts.sources import Source
from contracts.state import Case, SenderHistory
from contracts.terms import RightsIssue
from contracts.wire import encode
from handlers.book.book import Book
from handlers.events import senders

# Beyond so many messages for one event, only its preparation time shows that a resent one is old.
MAX_REMEMBERED = 100


def case_of(book: Book, event_id: str, source: Source, ex_date: date | None = None) -> Case | None:
    """Finds the known event that an announcement belongs to.

    The market's id often comes later than the sender's own, and a rights issue may have two of each.
    """
    if case := book.case(event_id):
        return case
    cases = sorted(book.actions.rows().values(), key=lambda case: case.arrival)
    for case in cases:
        for history in case.senders.values():
            # Two senders may use one id of their own, so that never joins events that the market tells apart.
            is_unofficial = history.ids == (source.event_id,)
            if event_id in history.ids or is_unofficial:
                return case
    if source.function == "cancel" and source.stage == "exercise":
        # The rights issue may have been announced as one event.
        for case in reversed(cases):
            whole = senders.of_stage(case.senders, None).values()
            if any(senders.source_of(each).rights_isin == source.rights_isin for each in whole):
                return case
    other = {"distribution": "exercise", "exercise": "distribution"}.get(source.stage or "", "no stage")
    for case in reversed(cases):
        is_free = all(each.action.is_withdrawn for each in senders.of_stage(case.senders, source.stage).values())
        for half in senders.of_stage(case.senders, other).values() if is_free else ():
            theirs = senders.source_of(half)
            is_linked = {*source.linked_events} & {*half.ids} or {event_id, source.event_id} & {*theirs.linked_events}
            is_same_rights = source.rights_isin and source.rights_isin == theirs.rights_isin
            if is_linked or is_same_rights or (ex_date and ex_date == half.action.ex_date):
                return case
    return None


def stage_of(case: Case | None, source: Source) -> str | None:
    """Gives the stage of a rights issue that a message belongs to, if any.

    A cancellation need not say what type of event it ends.
    """
    if case and senders.of_stage(case.senders, None):
        return None if source.function == "cancel" else source.stage
    if source.stage or case is None:
        return source.stage
    return "distribution" if senders.of_stage(case.senders, "distribution") else None


def history_of(case: Case | None, source: Source) -> SenderHistory | None:
    """Gives the history of this message's sender for the event."""
    return case.senders.get(senders.key_for(case.senders, stage_of(case, source), source)) if case else None


def is_older(source: Source, history: SenderHistory) -> bool:
    """Whether a message predates its sender's latest, by preparation time and then by links.

    What neither settles is newer, having arrived later.
    """
    if (is_earlier := senders.was_prepared_earlier(source, history)) is not None:
        return is_earlier
    last = history.action.source or source
    if last.reference in source.previous:
        return False
    if source.reference in history.replaced:
        return True
    # A cancellation that is the only message so far has overtaken the first notice. Else the event is announced anew.
    is_overtaken = last.function == "replace" or (last.function == "cancel" and len(history.messages) == 1)
    return source.function == "new" and is_overtaken


def may_be_overtaken(source: Source, history: SenderHistory) -> bool:
    """Whether a new notice after a cancellation may be the first one, come late.

    That is so when the first was never received, and no time shows which this is.
    """
    is_anew = source.function == "new" and history.action.is_withdrawn and history.has_begun is False
    return is_anew and senders.was_prepared_earlier(source, history) is None


def is_restated(action: CorporateAction, source: Source, history: SenderHistory) -> bool:
    """Whether the message has the same content as its sender's last."""
    last = history.action
    return not history.is_unreadable and _content(action, source) == _content(last, last.source or source)


def under_own_id(book: Book, action: CorporateAction) -> list[CorporateAction]:
    """Gives a copy of the action for the event that is known under its sender's own id, if there is one.

    Its sender may have announced it without the market's id, and another sender with it. Both events must get it.
    """
    source = action.source
    twin = source and source.event_id and book.case(action.id) and book.case(source.event_id)
    if source and twin and any(senders.source_of(each).sender == source.sender for each in twin.senders.values()):
        return [action.model_copy(update={"id": twin.event.id, "source": source.model_copy(update={"event_id": None})})]
    return []


def _digest(*parts: object) -> str:
    return blake2b(repr(parts).encode(), digest_size=8).hexdigest()


def _content(action: CorporateAction, source: Source) -> str:
    return _digest(
        encode(action.model_copy(update={"source": None, "id": ""})), source.rights and encode(source.rights)
    )


def _message(action: CorporateAction, source: Source) -> str:
    prepared = source.prepared_at or source.prepared_on
    return _digest(source.reference or str(prepared), source.function, source.previous, _content(action, source))


def is_repeat(action: CorporateAction, source: Source, history: SenderHistory) -> bool:
    """Whether the message was received before, or restates one that was."""
    if _message(action, source) in history.messages:
        return True
    is_restated = source.function in ("repeat", "advice")
    if (is_restated or source.duplicate) and _content(action, source) in history.contents:
        return True
    last = history.action
    adds_nothing = action.status in ("preliminary", last.status) and not senders.contradicts(action, last)
    return is_restated and (adds_nothing or last.is_withdrawn)


def noted(history: SenderHistory | None, action: CorporateAction, source: Source, *, is_latest: bool) -> SenderHistory:
    history = history or SenderHistory(action=action, has_begun=False)

    def with_(known: tuple[str, ...], *more: str | None) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (*known, *more))))[-MAX_REMEMBERED:]

    update: dict[str, object] = {
        "ids": with_(history.ids, action.id, source.event_id),
        "messages": with_(history.messages, _message(action, source)),
        "contents": with_(history.contents, _content(action, source)),
        "replaced": with_(history.replaced, *(each for each in source.previous if each != source.reference)),
    }
    if source.function == "new":
        update["has_begun"] = True
    if is_latest:
        # A message without the sender's name or own id does not make it another sender.
        known = senders.source_of(history)
        named = {name: getattr(source, name) or getattr(known, name) for name in ("sender", "event_id")}
        update["is_unreadable"] = False
        update["action"] = action.model_copy(update={"source": (action.source or source).model_copy(update=named)})
    # A reminder's time says when it was sent, not how recent its terms are.
    if is_latest and source.function != "repeat" and (day := senders.day_of(source)):
        update["prepared_on"] = day
        update["prepared_at"] = source.prepared_at or (history.prepared_at if day == history.prepared_on else None)
    return history.model_copy(update=update)


def standing(
    history: dict[str, SenderHistory], stage: str | None, *, dissent_of: SenderHistory | None
) -> CorporateAction:
    """The action as announced, with all senders and both halves of a rights issue put together.

    Once an action has run there is nothing left to hold, so the message `dissent_of` then counts as a revision.
    """
    stages = ("distribution", "exercise") if stage else (None,)
    verdicts = [senders.together(own.values()) for each in stages if (own := senders.of_stage(history, each))]
    halves = [(x.dissent if x.dissent and x.dissent is dissent_of else x.believed).action for x in verdicts]
    action = _whole(*halves) if len(halves) > 1 else halves[0]
    queries = (
        [action.query, *map(senders.query, verdicts), *senders.unread(history.values())]
        if action.status == "confirmed"
        else []
    )
    return action.model_copy(update={"query": " ".join(filter(None, queries))[:1000] or None})


def _whole(action: CorporateAction, exercise: CorporateAction) -> CorporateAction:
    given, bought = action.source and action.source.rights, exercise.source and exercise.source.rights
    if action.is_withdrawn:
        return action
    if exercise.is_withdrawn:
        # After a sender's error, the exercise is still to be announced rightly.
        is_off = exercise.source is not None and exercise.source.cancellation == "withdrawal"
        return action.model_copy(update={"status": "cancelled" if is_off else "preliminary"})
    if not given or not bought or bought.price is None:
        return action
    new, held = given.new * bought.new, given.old * bought.old
    is_on_share = exercise.source is not None and exercise.source.rights_isin == action.underlying
    if is_on_share and given.new * bought.old == given.old * bought.new:
        # Announced on the share itself, the exercise restates the whole ratio.
        new, held = given.new, given.old
    terms = RightsIssue(held=held, new=new, subscription_price=bought.price, currency=bought.currency)
    if isinstance(action.terms, RightsIssue) and _value(action.terms) == _value(terms):
        return action
    status = "confirmed" if given.final and bought.final and action.ex_date else "preliminary"
    return action.model_copy(update={"terms": terms, "status": status})


def _value(terms: RightsIssue) -> tuple[object, ...]:
    return Fraction(terms.new) / Fraction(terms.held), terms.subscription_price, terms.currency
