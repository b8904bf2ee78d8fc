"""Finding things, and telling how an output came about."""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from contracts import ActionStatus, Output
from handlers.lifecycle.standing import state_of
from handlers.lifecycle.states import State
from worker.audit.trail import Subject, Trail
from worker.console.site import Paging, Site, link
from worker.console.store import Published, Store
from worker.errors import UserError
from worker.kafka.trouble import BrokerTrouble
from worker.report.explanation import explanation


def _listing(store: Store, request: Request, selection: str, *values: str) -> tuple[list[Published], Paging]:
    paging = Paging.of(request, selection, store.count(selection, *values))
    return store.page(selection, values, paging.start, paging.size), paging


async def page(site: Site, request: Request) -> Response:
    site.viewer(request)
    store, text = site.source.store, request.query_params.get("q", "").strip()
    if store.output(text.lower()):
        return RedirectResponse(link("/output", id=text.lower()), 303)
    named = store.books_with(text)
    cases = [*store.cases(text.upper()), *(store.case(book, name) for book, kind, name in named if kind != "series")]
    statuses = [*(each for each, _ in store.statuses(text)), *(case.status for case in cases if case)]
    lists = {
        "Outputs for this underlying": _listing(store, request, "underlying", text.upper()),
        "Outputs for this series": _listing(store, request, "series", text, text),
        "Outputs for this account": _listing(store, request, "account", text),
    }
    return site.page(
        request,
        "search",
        text=text,
        is_book=bool(text) and store.has_book(text.upper()),
        series=[(book, name) for book, kind, name in named if kind == "series"],
        events=[*{(x.underlying, x.action_id): x for x in statuses if isinstance(x, ActionStatus)}.values()],
        lists={title: found for title, found in lists.items() if found[0]},
    )


async def of_event(site: Site, request: Request) -> Response:
    site.viewer(request)
    underlying, event_id = (request.query_params.get(name, "") for name in ("underlying", "id"))
    found = _listing(site.source.store, request, "event", underlying, event_id)
    lists = {f"Outputs of this event of {underlying}": found}
    return site.page(request, "search", text=event_id, is_book=False, series=[], events=[], lists=lists)


def _status_of(store: Store, output: Output, time_ms: int | None) -> ActionStatus | None:
    """The one that was published with it. Series that move are announced by a book that does not have the event."""
    if isinstance(output, ActionStatus):
        return output
    if output.action_id is None or output.type == "rejection":
        return None
    previous = getattr(output, "previous", None)
    book = previous.underlying if previous and not getattr(output, "reverses", None) else output.underlying
    statuses = [(x, at) for x, at in store.statuses(output.action_id, book) if isinstance(x, ActionStatus)]
    if getattr(output, "reverses", None):
        wanted = [(x, at) for x, at in statuses if state_of(x) is State.REVERSED]
    else:
        wanted = [(x, at) for x, at in statuses if state_of(x) is State.APPLIED and x.reason is None]
    # Files have no times. Of several runs, only a replay can then tell which it was.
    if time_ms is None and len({x.revision for x, _ in wanted} | {x.formula for x, _ in wanted}) > 2:
        return None
    nearest = sorted(wanted or statuses[-1:], key=lambda each: abs((each[1] or 0) - (time_ms or 0)))
    return nearest[0][0] if nearest else None


async def output(site: Site, request: Request) -> Response:
    site.viewer(request)
    store = site.source.store
    if (published := store.output(request.query_params.get("id", ""))) is None:
        raise HTTPException(404, "No output has this id, or it is no longer kept.")
    found, time_ms = published
    subject, status = Subject(found.underlying, found.action_id, found), _status_of(store, found, time_ms)
    trail, is_full = (
        Trail(subject, outputs=[status] if status else [], replayed=found),
        "replay" in request.query_params,
    )
    if is_full:
        try:
            trail = await site.source.trail(subject)
        except (UserError, BrokerTrouble) as error:
            raise HTTPException(503, f"The journal can't be replayed: {error}") from None
    lines = list(explanation(trail))
    return site.page(request, "output", output=found, time_ms=time_ms, status=status, lines=lines, is_full=is_full)
