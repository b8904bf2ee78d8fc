"""Tells the sequencer which books may send a letter, and when."""

from datetime import date

from contracts.letters import Mover
from handlers.book.book import DESTINATIONS
from handlers.book.step import Step
from handlers.kinds import (
    other_shares,
)
from handlers.lifecycle.standing import is_stuck, state_of
from handlers.lifecycle.states import State


def mover(step: Step) -> Mover | None:
    book = step.book
    cases = [case for case in book.cases() if other_shares(case.event) or other_shares(case.in_force)]
    in_packages = {*book.components.rows(), *book.subscribers.rows()}
    if not (cases or in_packages or book.links.groups or book.deferred.groups):
        return None
    dues = [case.status.due for case in cases if case.status and state_of(case) is State.SCHEDULED]

    def due_in(market: str | None) -> list[date]:
        closed = step.shared.days_of(market).closed
        return [day for day in dues if day and day > closed]

    # A book that series have left has news of nearly any input. One that they came to has news when it is settled.
    may_run = book.cases() if book.links.groups or in_packages else cases
    is_due = any(day and day <= step.days.closed for day in dues)
    linked = {other for links in book.links.groups.values() for other in links}
    named = {to for case in cases for to in other_shares(case.event) | other_shares(case.in_force)}
    return Mover(
        underlying=book.underlying,
        market=book.header.market,
        destinations=sorted(named | linked | in_packages),
        due=due_in(book.header.market),
        is_waiting=DESTINATIONS in book.links.groups or is_due or any(map(is_stuck, may_run)),
        due_elsewhere={market: due_in(market) for market in book.header.other_markets if step.has_own_clock(market)},
        has_deferred=any(book.deferred.rows()),
        tells_prices=bool(book.subscribers.groups),
    )
