"""The first page: what the desk must look at."""

from datetime import date, timedelta

from starlette.requests import Request
from starlette.responses import Response

from handlers.lifecycle.standing import state_of
from handlers.lifecycle.states import State
from worker.console.site import Paging, Site

_ROWS = 20
_DAYS_AHEAD = timedelta(7)


async def page(site: Site, request: Request) -> Response:
    site.viewer(request)
    source, store = site.source, site.source.store
    engines, today = list(store.events.values()), source.today()
    pending = [each for engine in engines for each in engine.pending()]
    pending.sort(key=lambda each: (each.due or date.max, each.underlying))
    by_state = {state: [each for each in pending if state_of(each) is state] for state in State}
    soon = [each for each in by_state[State.SCHEDULED] if each.due and (not today or each.due <= today + _DAYS_AHEAD)]
    markets: dict[str, date | None] = {}
    for market, day in (each for engine in engines for each in engine.markets().items()):
        # A market is closed once every partition has closed it.
        markets[market] = min(day, markets.get(market, day), key=lambda each: each or date.min)
    rejected = Paging.of(request, "rejected", store.count("rejected"), _ROWS)
    soon_ids = {each.id for each in soon}
    return site.page(
        request,
        "tonight",
        today=today,
        markets=sorted(markets.items()),
        held=by_state[State.HELD],
        waiting=by_state[State.WAITING],
        flagged=sorted(
            (each for engine in engines for each in engine.flagged()),
            key=lambda each: (each.reason is None, -(each.due or date.min).toordinal()),
        ),
        soon=soon,
        later=[each for each in by_state[State.SCHEDULED] if each.id not in soon_ids],
        parked=[each for engine in engines for each in engine.parked()],
        rejected=(store.page("rejected", (), rejected.start, _ROWS), rejected),
        since=source.since_ms,
        rows=_ROWS,
    )
