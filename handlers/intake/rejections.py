"""Dead letters."""

from hashlib import blake2b

from pydantic import ValidationError

from contracts.outputs import Rejection
from contracts.problems import suggestion
from contracts.reference import Series
from contracts.sources import Source
from contracts.state import Case, RejectionCount
from contracts.values import MAX_NAME
from contracts.wire import MAX_MESSAGE_BYTES, is_whole, kept_input, parse, salvage
from handlers.book.ids import make_id
from handlers.book.step import Refusal, Step
from handlers.events import sources
from handlers.reference import rejected_positions, rejected_series, series


def reject(step: Step, raw: bytes | None, origin: str, refusal: Refusal) -> int:
    """Publishes the rejection, and returns how often this input has now been rejected."""
    book = step.book
    step.shared.progress += 1
    raw = raw and raw[: MAX_MESSAGE_BYTES + 1]
    digest = "tombstone" if raw is None else blake2b(raw.strip(), digest_size=16).hexdigest()
    before = book.rejected.get(digest)
    times = before.times + 1 if before else 1
    book.rejected.put(digest, RejectionCount(times, step.days.stamp))
    fields = salvage(raw)
    if refusal.reason == "unknown_series" and fields.get("type") in ("position", "exercise"):
        rejected_series.note_unlisted(step, fields)
    if fields.get("type") == "series":
        rejected_series.note(step, fields, refusal.reason)
        if refusal.reason == "conflict" and raw and isinstance(row := parse(raw), Series):
            series.note_conflict(step, row)
    elif fields.get("type") == "position":
        rejected_positions.note(step, rejected_positions.mark_of(step, fields))
    elif fields.get("type") == "positions":
        rows = fields.get("rows")
        is_all_there = isinstance(rows, list) and is_whole(raw)
        for row in rows if isinstance(rows, list) and is_all_there else [{}]:
            own = {**(row if isinstance(row, dict) else {}), "date": fields.get("date")}
            rejected_positions.note(step, rejected_positions.mark_of(step, own))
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
    if isinstance(event_id, str) and (source := source_in(raw)):
        return _revised_by_unnumbered(step, event_id, source)
    case = step.book.case(event_id) if isinstance(event_id, str) and fields.get("type") != "approval" else None
    if case is None:
        return None
    if "revision" not in fields:
        # That makes it revision 1, unless the field was misspelt or cut off.
        return case if not is_whole(raw) or any(suggestion(name, ["revision"]) for name in fields) else None
    revision = str(fields["revision"])
    is_older = revision.isascii() and revision.isdigit() and len(revision) < 20 and int(revision) <= case.event.revision
    return None if is_older else case


def source_in(raw: bytes | None) -> Source | None:
    """Reads as much as it can of a bad message's `source`."""
    fields = salvage(raw).get("source")
    if not isinstance(fields, dict):
        return None
    try:
        return Source.model_validate(fields)
    except ValidationError as error:
        unreadable = {problem["loc"][0] for problem in error.errors() if problem["loc"]}
        names = [name for name in Source.model_fields if name in fields and name not in unreadable]
        return Source.model_validate({name: fields[name] for name in names})


def _revised_by_unnumbered(step: Step, event_id: str, source: Source) -> Case | None:
    case = sources.case_of(step.book, event_id, source)
    history = sources.history_of(case, source)
    is_later = history and history.prepared_at and source.prepared_at and source.prepared_at > history.prepared_at
    # A sender's first notice revises nothing of another's.
    is_first_again = source.function == "new" and (source.duplicate or not is_later) and (history or not source.stage)
    if source.function == "repeat" or is_first_again:
        return None
    return None if history and sources.is_older(source, history) else case
