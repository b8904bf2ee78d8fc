"""The code that runs each type of event. `handlers.kinds` says what each type is. Neither has a default."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from contracts.events import Compensation, CompulsoryTransfer, CorporateAction, Delisting, Exercise
from contracts.state import Bulletin, Case
from contracts.takeovers import TakeoverOffer
from handlers.adjustment import component_events, corporate_action
from handlers.adjustment.reversal import reverse_adjustment
from handlers.book.calculation import Verdict
from handlers.book.step import Refusal, Step
from handlers.kinds import E
from handlers.settlement import compulsory_transfer, delisting, exercise
from handlers.settlement.reversal import reverse_settlement
from handlers.takeover import offer


@dataclass(frozen=True, kw_only=True)
class Procedure(Generic[E]):
    admit: Callable[[Step, E], Refusal | None] | None
    """Refuses an event that cannot be true of this book."""
    decide: Callable[[Step, Case, E], Verdict]
    """Says where an event stands, and runs it if it is due and nothing is missing."""
    overtaken: Callable[[Step, Case, E], Verdict | None] | None
    """Ends a hold that is needless now that another event ends the share."""
    reverse: Callable[[Step, Case, E], Refusal | None] | None
    """Undoes its run. None where running changes nothing, so that a revision simply replaces the event."""
    in_package: Callable[[Step, E, Bulletin], dict[str, Any]] | None
    """Gives the action that it amounts to for a package that delivers its share."""


def _reverse_action(step: Step, case: Case, action: CorporateAction) -> Refusal | None:
    assert action.ex_date, "only a confirmed action runs, and that has an ex-date"
    return reverse_adjustment(step, case, action.ex_date)


def _reverse_transfer(step: Step, case: Case, transfer: CompulsoryTransfer) -> Refusal | None:
    return reverse_settlement(step, case, step.calendar.local_day(transfer.published_at))


PROCEDURES: dict[str, Procedure[Any]] = {
    "corporate_action": Procedure[CorporateAction](
        admit=None,
        decide=corporate_action.decide,
        overtaken=corporate_action.overtaken_while_held,
        reverse=_reverse_action,
        in_package=component_events.of_action,
    ),
    "exercise": Procedure[Exercise](
        admit=exercise.admit,
        decide=exercise.decide,
        overtaken=None,
        reverse=exercise.reverse,
        in_package=None,
    ),
    "delisting": Procedure[Delisting](
        admit=None,
        decide=delisting.decide,
        overtaken=None,
        reverse=lambda step, case, event: reverse_settlement(step, case, event.date),
        in_package=component_events.of_delisting,
    ),
    "compulsory_transfer": Procedure[CompulsoryTransfer](
        admit=None,
        decide=compulsory_transfer.decide,
        overtaken=compulsory_transfer.overtaken_while_held,
        reverse=_reverse_transfer,
        in_package=component_events.of_transfer,
    ),
    "takeover_offer": Procedure[TakeoverOffer](
        admit=None,
        decide=offer.decide,
        overtaken=None,
        reverse=offer.reverse,
        in_package=component_events.of_offer,
    ),
    "compensation": Procedure[Compensation](
        admit=compulsory_transfer.admit_compensation,
        decide=compulsory_transfer.decide_compensation,
        overtaken=None,
        reverse=None,
        in_package=None,
    ),
}
