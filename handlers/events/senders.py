"""Combines the announcements that several senders make of one event. Each sender's history is kept apart."""

from collections.abc import Iterable, Mapping
from datetime import UTC, date
from typing import NamedTuple

from contracts.events import CorporateAction
from contracts.sources import Source
from contracts.state import Case, SenderHistory
from handlers.rules.ratios import gist

_MOST_SENDERS = 10
_UNKNOWN = Source()


class Consensus(NamedTuple):
    believed: SenderHistory
    dissent: SenderHistory | None = None
    """A sender that would undo what `believed` has confirmed."""


def source_of(history: SenderHistory) -> Source:
    return history.action.source or _UNKNOWN


def of_stage(history: Mapping[str, SenderHistory], stage: str | None) -> dict[str, SenderHistory]:
    """Gives the senders of one stage, in the order of their latest announcements.

    The key of a further sender has a number after the stage.
    """
    return {key: each for key, each in history.items() if key.partition(" ")[0] == (stage or "")}


def key_for(history: Mapping[str, SenderHistory], stage: str | None, source: Source) -> str:
    """Finds the key of this sender's history.

    A bank that announces an event anew, under another id of its own, counts as another sender.
    """
    known = of_stage(history, stage)
    for key, each in reversed(known.items()):
        theirs = source_of(each)
        is_same_bank = theirs.reference in source.previous or not _differ(source.sender, theirs.sender)
        # A reminder has no terms of its own, so it is compared with its bank's last notice.
        if is_same_bank and (source.function == "repeat" or not _differ(source.event_id, theirs.event_id)):
            return key
    keys = [stage or "", *(f"{stage or ''} {number}" for number in range(1, _MOST_SENDERS))]
    return next((key for key in keys if key not in known), next(iter(known), ""))


def _differ(one: str | None, other: str | None) -> bool:
    return bool(one and other and one != other)


def day_of(source: Source) -> date | None:
    return source.prepared_at.astimezone(UTC).date() if source.prepared_at else source.prepared_on


def was_prepared_earlier(source: Source, history: SenderHistory) -> bool | None:
    """Whether the message was prepared before the sender's latest. None where the times do not decide it."""
    if source.prepared_at and history.prepared_at and source.prepared_at != history.prepared_at:
        return source.prepared_at < history.prepared_at
    if (day := day_of(source)) and history.prepared_on and day != history.prepared_on:
        return day < history.prepared_on
    return None


def _in_order(senders: Iterable[SenderHistory]) -> list[SenderHistory]:
    ordered: list[SenderHistory] = []
    for each in senders:
        later = (place for place, other in enumerate(ordered) if was_prepared_earlier(source_of(each), other))
        ordered.insert(next(later, len(ordered)), each)
    return ordered


def together(senders: Iterable[SenderHistory]) -> Consensus:
    """Decides which sender is believed, and which dissents.

    The last confirmation counts. With none, the last notice does, but one sender's error cancels only its own.
    """
    ordered = _in_order(senders)
    firm = [place for place, each in enumerate(ordered) if _is_firm(each.action)]
    if not firm:
        return Consensus([ordered[-1], *(each for each in ordered if source_of(each).cancellation != "error")][-1])
    believed = ordered[firm[-1]]
    dissent = (each for place, each in enumerate(ordered) if _dissents(each, believed, is_later=place > firm[-1]))
    return Consensus(believed, next(dissent, None))


def _is_firm(action: CorporateAction) -> bool:
    rights = action.source and action.source.rights
    return action.status == "confirmed" or bool(rights and rights.final and not action.is_withdrawn)


def _dissents(history: SenderHistory, believed: SenderHistory, *, is_later: bool) -> bool:
    action, source = history.action, source_of(history)
    if not action.is_withdrawn:
        return is_later and contradicts(action, believed.action)
    # One bank's own later notice replaces its cancellation. Another bank's error is no concern of this one's.
    return source.cancellation != "error" if _differ(source.sender, source_of(believed).sender) else is_later


def contradicts(action: CorporateAction, known: CorporateAction) -> bool:
    """Whether an announcement has other terms, or another ex-date or new ISIN, than the known one.

    What it leaves out does not count, nor how it writes its figures.
    """
    if action.terms and (not known.terms or gist(action.terms, "") != gist(known.terms, "")):
        return True
    return action.ex_date not in (None, known.ex_date) or action.new_underlying not in (None, known.new_underlying)


def _name(history: SenderHistory) -> str:
    return source_of(history).sender or source_of(history).event_id or "a sender"


def unread(senders: Iterable[SenderHistory]) -> list[str]:
    """Gives a sentence for each sender with an unreadable notice.

    Only a sender's own notice mends one of its own that could not be read.
    """
    return [f"A notice from {_name(each)} could not be read." for each in senders if each.is_unreadable]


def query(verdict: Consensus) -> str | None:
    """Words the senders' disagreement, if there is one, for a person to decide."""
    if verdict.dissent is None:
        return None
    first, second = _name(verdict.believed), _name(verdict.dissent)
    objection = "has cancelled it" if verdict.dissent.action.is_withdrawn else "has sent other, preliminary terms"
    return f"These terms were confirmed by {first}, but {second} {objection}."


def why_cancelled(case: Case) -> str:
    """A sentence to add to the status, if the last notice says."""
    return {
        "withdrawal": " The issuer has withdrawn the event.",
        "error": " The sender has taken its notice back, and may announce the event anew.",
    }.get(source_of([*case.senders.values()][-1]).cancellation or "" if case.senders else "", "")
