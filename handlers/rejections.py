"""Dead letters."""

from hashlib import blake2b

from contracts.outputs import Rejection
from contracts.problems import suggestion
from contracts.state import Case, Rejected
from contracts.values import MAX_NAME
from contracts.wire import MAX_MESSAGE_BYTES, is_whole, kept_input, salvage
from handlers.ids import make_id
from handlers.step import Refusal, Step


def reject(step: Step, raw: bytes | None, origin: str, refusal: Refusal) -> int:
    """Publishes the rejection, and returns how often this input has now been rejected."""
    book = step.book
    raw = raw and raw[: MAX_MESSAGE_BYTES + 1]
    digest = "tombstone" if raw is None else blake2b(raw.strip(), digest_size=16).hexdigest()
    before = book.rejected.get(digest)
    times = before.times + 1 if before else 1
    book.rejected.put(digest, Rejected(times, step.days.stamp))
    fields = salvage(raw)
    named = fields.get("action_id" if fields.get("type") == "approval" else "id")
    step.outputs.append(
        Rejection(
            id=make_id(book.underlying, "rejection", digest, refusal.reason, str(times)),
            underlying=book.underlying or None,
            action_id=named if isinstance(named, str) and len(named) <= MAX_NAME else None,
            reason=refusal.reason,
            detail=refusal.detail,
            origin=origin,
            **kept_input(raw),
        )
    )
    return times


def revised_by(step: Step, raw: bytes | None) -> Case | None:
    """The known event that an unreadable message may be a later revision of."""
    fields = salvage(raw)
    event_id = fields.get("id")
    case = step.book.case(event_id) if isinstance(event_id, str) and fields.get("type") != "approval" else None
    if case is None:
        return None
    if "revision" not in fields:
        # That makes it revision 1, unless the field was misspelt or cut off.
        return case if not is_whole(raw) or any(suggestion(name, ["revision"]) for name in fields) else None
    revision = str(fields["revision"])
    is_older = revision.isascii() and revision.isdigit() and len(revision) < 20 and int(revision) <= case.event.revision
    return None if is_older else case
