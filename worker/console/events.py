"""An event's page, its notice and its workbook."""

import base64
import hashlib
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rich.table import Table
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from contracts import ActionStatus, Output
from contracts.state import Case
from handlers import preview
from handlers.kinds import (
    KINDS,
    destination,
    offer_in,
)
from handlers.lifecycle.standing import is_open, on_approval, state_of
from handlers.lifecycle.states import State
from handlers.preview import Assumed, Preview
from handlers.reference import series_ids
from worker.audit.rehearsal import Request as Decision
from worker.audit.rehearsal import rehearse_on
from worker.console.site import Site
from worker.console.store import Copy, Store, readable
from worker.files.writers import xlsx
from worker.report.notice import Sheet, notice, sheet_of
from worker.report.notice.plot import plots
from worker.report.tables import render


class Event(NamedTuple):
    status: ActionStatus
    case: Case | None
    """None once the worker has forgotten it."""


def wanted(store: Store, request: Request) -> Event:
    underlying, event_id = request.query_params.get("underlying", ""), request.query_params.get("id", "")
    if (case := store.case(underlying, event_id)) and case.status:
        return Event(case.status, case)
    for status, _ in reversed(store.statuses(event_id, underlying)):
        if isinstance(status, ActionStatus):
            return Event(status, None)
    raise HTTPException(404, "There is no such event, or it is no longer kept.")


def choices(case: Case | None) -> list[str]:
    if case is None:
        return []
    return ["approve", "dismiss"] if on_approval(case) else ["dismiss"] if is_open(case) else []


def tables_of(outputs: Sequence[Output]) -> list[Table]:
    return [part for part in render([x for x in outputs if x.type != "action_status"]) if isinstance(part, Table)]


def sheets_of(outputs: Sequence[Output]) -> list[Sheet]:
    return [*map(sheet_of, tables_of(outputs))]


async def _results(store: Store, event: Event) -> Preview:
    """What it has published; or, if it has not run, what it is going to."""
    status, case = event
    own = store.values_of(status.underlying, status.action_id)
    moved = store.values_of(to, status.action_id) if case and (to := destination(case.in_force)) else []
    needs_book = case and (is_open(case) or offer_in(case.event))
    return await run_in_threadpool(
        _worked_out, event, own, moved, store.copy_for(case) if case and needs_book else None
    )


def _worked_out(event: Event, own: list[bytes], moved: list[bytes], copy: Copy | None) -> Preview:
    status, case = event
    arrived = [x for x in map(readable, moved) if x and x.type.startswith(("series_", "position_"))]
    outputs = [each for each in map(readable, own) if each and each.type != "rejection"] + arrived
    if case is None or copy is None:
        return Preview(None, status, outputs, [], {})
    engine = copy.engine()
    if case.run is None and on_approval(case):
        request = Decision(status.action_id, None, None, "approve", "an operator", "not yet given")
        outcome = rehearse_on(engine, copy.books, case, request).outcome
        results = [
            x for x in outcome if x.action_id == status.action_id and x.type not in ("action_status", "rejection")
        ]
        assumed = ["It is approved."] * bool(results)
        return Preview(case.event, status, outputs + results, assumed, preview.series_of(engine, status.underlying))
    if case.run is None and is_open(case) and KINDS[case.event.type].has_notice:
        found = preview.preview(engine, status.underlying, status.action_id, Assumed(), outputs)
        if state_of(found.status) is State.APPLIED:
            found.assumptions.append("Nothing changes before it runs.")
        return found
    return Preview(case.event, status, outputs, [], preview.series_of(engine, status.underlying))


def _revised(case: Case | None) -> dict[str, str]:
    """What a revision that has not run says otherwise than the one that has."""
    if case is None:
        return {}
    old, new = (event.model_dump(mode="json", exclude={"revision", "source"}) for event in (case.in_force, case.event))
    old, new = ({**each, **(each.get("terms") or {}), "terms": None} for each in (old, new))
    return {name.replace("_", " ").capitalize(): _shown(value) for name, value in new.items() if value != old.get(name)}


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{old} → {new}" for old, new in value.items())
    return series_ids.without_day(str(value))


def _standing(outputs: list[Output]) -> list[Output]:
    """Without an earlier run and its reversal. Topics keep no order among each other, so the statuses cannot tell."""
    reversed_ids = {getattr(each, "reverses", None) for each in outputs}
    latest: dict[object, Output] = {}
    for each in outputs:
        is_replaced = each.type.startswith(("series_", "position_"))
        key = each.type.partition("_")[0], getattr(each, "series_id", None), getattr(each, "account", None)
        latest[key if is_replaced else each.id] = each
    standing = [x for x in latest.values() if x.id not in reversed_ids and not getattr(x, "reverses", None)]
    # A reversal gives positions back under the old ids, which the new run has left again.
    renamed = (x for x in outputs if x.type == "series_adjusted" and x.previous.series_id)
    left = {name for x in renamed for name in (x.series_id, x.previous.series_id)}
    left -= {x.series_id for x in standing if x.type in ("series_adjusted", "series_created")}
    return [x for x in standing if not (x.type == "position_adjusted" and x.series_id in left)]


async def page(site: Site, request: Request) -> Response:
    site.viewer(request)
    store = site.source.store
    event = wanted(store, request)
    status, found = event.status, await _results(store, event)
    return site.page(
        request,
        "event",
        status=status,
        working=found.status if found.status.formula else status,
        revised=_revised(event.case),
        choices=choices(event.case),
        since=site.source.since_ms(status),
        assumptions=found.assumptions,
        sheets=await run_in_threadpool(sheets_of, found.outputs),
        plots=plots(found),
        history=store.statuses(status.action_id, status.underlying),
        told=request.session.pop("told", None),
    )


async def its_notice(site: Site, request: Request) -> Response:
    site.viewer(request)
    found = await _results(site.source.store, wanted(site.source.store, request))
    if state_of(found.status) is State.APPLIED:
        found = replace(found, outputs=_standing(found.outputs))
    text = await run_in_threadpool(lambda: notice(found, tables_of(found.outputs)))
    # The notice is one file, to be saved or printed, and so has its style inside.
    style = text.partition("<style>")[2].partition("</style>")[0]
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; style-src 'sha256-{digest}'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    )
    return HTMLResponse(text, headers={"Content-Security-Policy": policy})


async def workbook(site: Site, request: Request) -> Response:
    site.viewer(request)
    event = wanted(site.source.store, request)
    found, stream = await _results(site.source.store, event), io.BytesIO()
    await run_in_threadpool(xlsx.write, found.outputs, stream)
    stem = re.sub(r"[^A-Za-z0-9.-]", "_", f"{event.status.underlying}-{event.status.action_id}")
    stem += "-indicative" * bool(found.assumptions)
    return Response(
        stream.getvalue(),
        media_type="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        headers={"Content-Disposition": f'attachment; filename="{stem}.xlsx"'},
    )
