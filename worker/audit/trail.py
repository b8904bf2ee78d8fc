"""Finds an action or an output, and gathers the inputs and statuses that led to it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from pydantic_core import to_json

from contracts import ActionStatus, Output, wire
from contracts.journal import INPUTS, Entry, Kind
from contracts.records import read_record
from contracts.reference import Positions, Series
from handlers import Engine, lineage
from handlers.intake.position_rows import as_message, origin_of
from handlers.lineage import Lineage
from handlers.reference import series_ids
from worker.audit.histories import Changes, History, replayed
from worker.audit.topics import Topics, readable

_DATA_TYPES = ("series", "position", "series_price")


class Subject(NamedTuple):
    underlying: str | None
    action_id: str | None
    output: Output | None
    """Absent where the action as a whole is asked about."""


class Step(NamedTuple):
    """A journal entry that named the action, or that changed its status."""

    entry: Entry
    names_it: bool
    statuses: list[ActionStatus]
    by_another_release: bool = False
    """Then the statuses are those of today's rules, and may not be the ones that were published."""


@dataclass
class Trail:
    subject: Subject
    steps: list[Step] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    candidates: list[tuple[dict[str, Any], Entry]] = field(default_factory=list)
    """For one output, the reference data for its series and account that came before it."""
    replayed: Output | None = None
    position: Entry | None = None
    """The one that the output was worked out from, or for a reversal the one that the original was."""
    contract: Lineage | None = None
    """The one that the output is about."""

    @property
    def data(self) -> list[Entry]:
        """Of each type, what counted: the highest version, the latest date, and then the latest arrival."""
        status, chosen = self.status, {}
        cum_day = str(status.due) if status and status.ratio else None
        for fields, entry in sorted(self.candidates, key=lambda each: _recency(each[0])):
            if fields["type"] == "series" or (fields["type"] == "series_price" and cum_day in (None, fields["date"])):
                chosen[fields["type"]] = entry
        if self.contract and (row := _row_with_terms(self.candidates, self.contract)):
            chosen["series"] = row
        if self.position:
            chosen["position"] = self.position
        return [chosen[name] for name in _DATA_TYPES if name in chosen]

    @property
    def status(self) -> ActionStatus | None:
        """The one that tells of the output, which is the first to follow it; or else the last."""
        ids = [output.id for output in self.outputs]
        wanted = self.subject.output
        outputs = self.outputs[ids.index(wanted.id) :] if wanted and wanted.id in ids else self.outputs[::-1]
        return next((output for output in outputs if isinstance(output, ActionStatus)), None)


def _recency(fields: dict[str, Any]) -> tuple[float, str]:
    return float(fields.get("version", 0)), fields.get("date", "")


def _row_with_terms(candidates: list[tuple[dict[str, Any], Entry]], contract: Lineage) -> Entry | None:
    """The last row of a list with the terms that the event used, or else with the latest before those.

    A row has no date, so only its terms tell which of an id's contracts it is.
    """
    rows: dict[object, Entry] = {}
    for fields, entry in sorted(candidates, key=lambda each: _recency(each[0])):
        with suppress(wire.InvalidMessage):
            if fields["type"] == "series" and isinstance(row := wire.parse(entry.body), Series):
                rows[_figures(row)] = entry
    return next(filter(None, (rows.get(_figures(terms)) for terms in contract.terms)), None)


def _figures(series: Series) -> tuple[object, ...]:
    return series.series_id, series.expiry, series.strike, series.lot_size


def _subject(output: Output, wanted: str) -> Subject | None:
    if output.id == wanted:
        return Subject(output.underlying, output.action_id, output)
    return Subject(output.underlying, wanted, None) if output.action_id == wanted else None


async def find_published(topics: Topics, wanted: str) -> list[Subject]:
    """Quicker than a replay, but it sees only what retention has left."""
    found: dict[Subject, None] = {}
    needle = to_json(wanted)
    async for _, records in topics.read(await topics.logs(*topics.names.outputs)):
        for record in records:
            is_candidate = record.value and needle in record.value
            output = readable(record) if is_candidate else None
            if output and (subject := _subject(output, wanted)):
                if subject.output:
                    return [subject]
                found[subject] = None
    return list(found)


async def find_by_replay(
    history: History, engine: Callable[[], Engine], wanted: str, underlying: str | None
) -> list[Subject]:
    found: dict[Subject, None] = {}
    async for each in replayed(history, engine, underlying):
        for output in each.outputs:
            if (subject := _subject(output, wanted)) and underlying in (None, subject.underlying):
                if subject.output:
                    return [subject]
                found[subject] = None
    return list(found)


async def follow(history: History, engine: Callable[[], Engine], subject: Subject) -> Trail:
    """Each `engine` must be a stored one, since only its state tells which day's positions a run used."""
    names = (getattr(subject.output, name, None) for name in ("series_id", "parent_series_id"))
    ids = set(filter(None, names))
    trail = await _follow(history, engine, subject, ids)
    # Only a replay tells which other ids the contract has had. Keeping the data of every series would cost more.
    if trail.contract and trail.contract.ids - ids:
        return await _follow(history, engine, subject, ids | trail.contract.ids)
    return trail


async def _follow(history: History, new_engine: Callable[[], Engine], subject: Subject, ids: set[str]) -> Trail:
    latest: list[Engine] = []

    def engine() -> Engine:
        latest[:] = [new_engine()]
        return latest[0]

    trail, wanted = Trail(subject), subject.output
    original_id = wanted and (getattr(wanted, "reverses", None) or wanted.id)
    candidates: list[tuple[dict[str, Any], Entry]] = []
    # Today's rules may give an id in an earlier release's entries that was in fact published later. The last counts.
    caused: dict[str, Output] = {}
    async for entry, outputs, changes, by_another in replayed(history, engine, subject.underlying):
        fields = wire.salvage(entry.body) if entry.kind in INPUTS else {}
        if fields.get("underlying") != subject.underlying:
            fields = {}
        if wanted:
            candidates += [each for each in _rows(fields, entry, wanted) if _is_data_of(wanted, ids, each[0])]
            # An input that was put aside is rejected by a later entry.
            if refused := {each.origin for each in outputs if each.type == "rejection"}:
                candidates = [each for each in candidates if each[1].origin not in refused]
            if found := next((output for output in outputs if output.id == wanted.id), None):
                trail.replayed, trail.candidates = found, list(candidates)
        own = [o for o in outputs if (o.underlying, o.action_id) == subject[:2] and subject.action_id]
        if entry.kind is Kind.SNAPSHOT_BEGIN:
            own = _stored_status(subject, changes, caused)
        if ids and (original := next((o for o in own if o.id == original_id), None)):
            trail.contract = contract = lineage.of(latest[0], original, own)
            day = _positions_day(original, contract, own, changes)
            trail.position = _position_by(_of_contract(candidates, contract), day)
        names_it = subject.action_id is not None and subject.action_id in (fields.get("id"), fields.get("action_id"))
        if names_it or own:
            trail.steps.append(Step(entry, names_it, [o for o in own if isinstance(o, ActionStatus)], by_another))
        for output in own:
            caused.pop(output.id, None)
            caused[output.id] = output
    trail.outputs = list(caused.values())
    if not trail.replayed:
        trail.candidates = candidates
    trail.candidates = _of_contract(trail.candidates, trail.contract)
    return trail


def _of_contract(
    candidates: list[tuple[dict[str, Any], Entry]], contract: Lineage | None
) -> list[tuple[dict[str, Any], Entry]]:
    """Without the positions and prices of a day on which their id named another contract."""

    def is_own(fields: dict[str, Any]) -> bool:
        with suppress(ValueError):
            if contract and fields["series_id"] in contract.ids:
                return contract.is_named(fields["series_id"], date.fromisoformat(str(fields.get("date"))))
        return True

    return [each for each in candidates if is_own(each[0])]


def _stored_status(subject: Subject, events: Changes, caused: dict[str, Output]) -> list[Output]:
    """The event's status in a snapshot, unless the replay before it has arrived at the same."""
    head, tail = b"[%b," % to_json(subject.underlying), b",%b]" % to_json(subject.action_id)
    last = next((each for each in reversed(caused.values()) if isinstance(each, ActionStatus)), None)
    cases = (read_record(key, value)[1] for key, value in events if key.startswith(head) and key.endswith(tail))
    return [each for each in series_ids.with_ids([case.status for case in cases if case.status]) if each != last]


def _rows(fields: dict[str, Any], entry: Entry, output: Output) -> list[tuple[dict[str, Any], Entry]]:
    """The message itself, or those rows of a `positions` that are of the output's account."""
    if fields.get("type") != "positions":
        return [(fields, entry)]
    with suppress(wire.InvalidMessage):
        if isinstance(positions := wire.parse(entry.body), Positions):
            account = getattr(output, "account", None)
            own = (
                at for at, row in enumerate(positions.rows) if isinstance(row, dict) and row.get("account") == account
            )
            rows = ((as_message(positions, at), origin_of(entry.origin, at)) for at in own)
            return [(wire.salvage(raw), entry._replace(body=raw, origin=origin)) for raw, origin in rows]
    return []


def _positions_day(output: Output, contract: Lineage | None, caused: list[Output], changes: Changes) -> date:
    """The day whose positions the run used. Where it kept none, as for an exercise, it is the event's own day."""
    wanted = contract and to_json([output.underlying, "undo", output.action_id, contract.key])
    for key, value in changes:
        if key == wanted and (undo := read_record(key, value)[1]) and undo.positions:
            day: date = undo.positions.day
            return day
    dues = (each.due for each in caused[caused.index(output) :] if isinstance(each, ActionStatus))
    return next(dues, None) or date.max


def _position_by(candidates: list[tuple[dict[str, Any], Entry]], day: date) -> Entry | None:
    found = [each for each in candidates if each[0]["type"] == "position" and each[0]["date"] <= day.isoformat()]
    return max(reversed(found), key=lambda each: _recency(each[0]))[1] if found else None


def _is_data_of(output: Output, ids: set[str], fields: dict[str, object]) -> bool:
    if not isinstance(series_id := fields.get("series_id"), str) or series_id not in ids:
        return False
    if fields.get("type") == "position":
        return fields.get("account") == getattr(output, "account", None)
    return fields.get("type") in _DATA_TYPES
