"""How an action or one of its outputs came about, in plain lines."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime

from pydantic_core import to_json

from contracts import ActionStatus, Output, announcements, wire
from contracts.journal import INPUTS, POLICIES, Entry, Kind
from worker.audit.trail import Step, Trail
from worker.report.flagged import warning_lines

_LONGEST_INPUT = 600


def explanation(trail: Trail) -> Iterator[str]:
    underlying, action_id, output = trail.subject
    if output and trail.replayed != output:
        gives = wire.encode(trail.replayed).decode() if trail.replayed else "no output with this id"
        yield from (f"WARNING: this record does not follow from the journal, whose replay gives {gives}", "")
    if output:
        yield f"{output.type} {output.id}"
        yield from _indented(_output(output))
    if trail.data:
        yield from ("", "Reference data")
        yield from _indented(line for entry in trail.data for line in (_where(entry), f"  {_body(entry)}"))
    if status := trail.status:
        yield from [""] * bool(output)
        event = f"{status.action_type} {action_id} of {underlying}, revision {status.revision}"
        yield f"{event}: {state_and_reason(status)}"
        yield from _indented(_calculation(status))
    if trail.steps:
        yield from ("", "History")
        if any(step.by_another_release for step in trail.steps):
            yield "  Another release took the steps marked *. They are shown under today's rules, and not vouched for."
        yield from _indented(line for step in trail.steps for line in _step(step))
    if counts := Counter(each.type for each in trail.outputs if each.type != "action_status"):
        yield from ("", "It gave " + ", ".join(f"{count:,} {name}" for name, count in counts.items()))


def _output(output: Output) -> Iterator[str]:
    match output.type:
        case "cash_instruction":
            yield f"Account {output.account}, series {output.series_id}, {output.reason}, value {output.value_date}"
            if output.formula:
                yield f"Per contract: {output.formula}"
                yield f"Rounded half away from zero: {output.amount_per_contract:f} {output.currency}"
            yield (
                f"Long less short: {output.contracts} x {output.amount_per_contract:f} = "
                f"{output.amount:f} {output.currency}"
            )
        case "series_adjusted" if output.formula:
            yield f"Series {output.series_id}, version {output.version} from {output.effective_date}"
            yield output.formula
            if output.previous.product_code:
                yield f"Its class {output.previous.product_code} is renamed {output.product_code}"
        case "volatility_fixed":
            yield " ".join(
                [f"Series {output.series_id}: {output.volatility:f},", output.method, *(output.from_series or ())]
            )
            for day in output.days or ():
                yield f"{day.date} {day.volatility or '-'} {day.left_out or 'counts'}"
        case "rejection":
            yield f"{output.reason}: {output.detail}"
            yield f"From {output.origin}: {(output.input or '')[:_LONGEST_INPUT]}"
        case _:
            yield wire.encode(output).decode()
    if output.type == "series_adjusted" and output.previous.series_id:
        yield f"Its id changes: {output.previous.series_id} → {output.series_id}"
    if reversed_id := getattr(output, "reverses", None):
        yield f"It undoes {reversed_id}"


def _calculation(status: ActionStatus) -> Iterator[str]:
    yield status.detail
    yield from warning_lines(status)
    yield f"Rule: {status.rule}"
    if status.inputs:
        yield "Inputs: " + ", ".join(f"{name} {value}" for name, value in status.inputs.items())
    if status.formula:
        yield f"Formula: {status.formula}"
    for name in ("ratio", "reference_price", "deadline"):
        if (figure := getattr(status, name)) is not None:
            yield f"{name.replace('_', ' ').capitalize()}: {figure}"
    if approval := status.approval:
        verb = "Approved" if approval.decision == "approve" else "Dismissed"
        if approval.first_operator:
            yield f"{verb} first by {approval.first_operator}: {approval.first_reason}"
        yield f"{verb} by {approval.operator}: {approval.reason}"


def _step(step: Step) -> Iterator[str]:
    yield _where(step.entry) + " *" * step.by_another_release
    yield f"  {_body(step.entry)}"
    for status in step.statuses:
        yield f"  -> {state_and_reason(status)}: {status.detail}"
        yield from (f"     {line}" for line in warning_lines(status))


def state_and_reason(status: ActionStatus) -> str:
    return f"{status.status} ({status.reason})" if status.reason else status.status


def _where(entry: Entry) -> str:
    if not entry.time_ms:
        return entry.origin
    return f"{datetime.fromtimestamp(entry.time_ms / 1000, UTC):%Y-%m-%d %H:%M:%S} UTC, {entry.origin}"


def _body(entry: Entry) -> str:
    if entry.kind in INPUTS and entry.body and announcements.recognises(entry.body):
        # An envelope alone can fill the line, so what was read comes first.
        read = to_json(wire.salvage(entry.body)).decode()
        return f"{read}, read from: {' '.join(announcements.decode(entry.body).split())[:_LONGEST_INPUT]}"
    if entry.kind is Kind.LETTER and entry.body and b'"kind":"tidings"' in entry.body:
        return "news of a component's events and prices"
    if entry.kind is Kind.SNAPSHOT_BEGIN:
        return "the event as it stood then"
    text = "a new policy" if entry.kind in POLICIES else (entry.body or b"").decode(errors="replace")
    return " ".join(text.split())[:_LONGEST_INPUT]


def _indented(lines: Iterator[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)
