"""Makes a component's own event into a `corporate_action` of the book whose packages deliver it."""

from contracts.events import CorporateAction
from contracts.state import Bulletin, ComponentEvent
from contracts.terms import PricedTerms
from contracts.values import MAX_NAME
from handlers.book.ids import make_id
from handlers.book.step import Step
from handlers.events.procedures import PROCEDURES

_UNREADABLE = "A revision of the component's event could not be read. Send that again, mended."


def id_of(event_id: str, isin: str) -> str:
    """Makes the id of a component's event in this book. The ISIN is added, as an id is unique only within its book."""
    plain = f"{event_id}@{isin}"
    return plain if len(plain) <= MAX_NAME else f"{make_id(event_id)}@{isin}"


def is_of(action_id: str, event_id: str) -> bool:
    return action_id in (event_id, id_of(event_id, action_id.rpartition("@")[2]))


def action_for(step: Step, isin: str, entry: ComponentEvent, bulletin: Bulletin) -> CorporateAction | None:
    event = entry.event
    if (in_package := PROCEDURES[event.type].in_package) is None:
        return None
    fields = in_package(step, event, bulletin)
    fields |= {"underlying": step.book.underlying, "id": id_of(event.id, isin), "revision": 1, "component": isin}
    has_amounts = isinstance(fields.get("terms"), PricedTerms) or fields.get("cash_in_lieu_price")
    if has_amounts and not fields.get("currency") and bulletin.currency != step.currency:
        fields["currency"] = bulletin.currency
    if entry.is_void:
        fields["status"] = "cancelled"
    elif entry.is_doubted:
        fields["query"] = _UNREADABLE
    return CorporateAction(**fields)
