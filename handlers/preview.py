"""Runs an announced event ahead of its day, on an engine that is then thrown away."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from contracts.events import Event
from contracts.outputs import ActionStatus, Output
from contracts.policy import LotMethod, Period, Policy
from contracts.reference import DayClosed, Position, Series, SeriesPrice, SharePrice
from contracts.state import Case
from contracts.wire import Input, encode
from handlers import lineage
from handlers.book.dependencies import (
    Awaited,
    Need,
    Remedy,
)
from handlers.book.step import Step
from handlers.engine import Engine
from handlers.events import review
from handlers.kinds import (
    KINDS,
    component_of,
    destination,
    ex_date_of,
    offer_in,
    taken_at,
    terms_of,
)
from handlers.lifecycle.reasons import Wait
from handlers.lifecycle.standing import is_stuck, is_void, reason_of, state_of
from handlers.lifecycle.states import State
from handlers.reference import position_days, position_totals, prices, series_ids


@dataclass(frozen=True)
class Assumed:
    """What the user supposes, where the book does not know yet."""

    price: Decimal | None = None
    last_trading_date: date | None = None


@dataclass
class Preview:
    event: Event | None
    status: ActionStatus
    outputs: list[Output]
    assumptions: list[str]
    series: dict[str, Series]
    contracts: dict[str, dict[str, int]] = field(default_factory=dict)
    """Long less short before the event, by account, under the id that each series has in the outputs."""
    missing: Set[Remedy] = frozenset()
    """All that it waits for. Its status has the reason of the first alone."""


def events(engine: Engine) -> list[Case]:
    """Lists the events that a notice could be written for."""
    cases = (case for _, book in sorted(engine._store.books.items()) for case in book.cases())
    return [case for case in cases if KINDS[case.event.type].has_notice and not is_void(case)]


def has_run(engine: Engine, underlying: str, event_id: str, revision: int) -> bool:
    case = engine._store.book(underlying).actions.get(event_id)
    return bool(case and case.run and case.run.event.revision >= revision)


def series_of(engine: Engine, underlying: str) -> dict[str, Series]:
    listings = sorted(engine._store.book(underlying).series.rows().items())
    return {series_ids.without_day(key): listing.terms for key, listing in listings}


def with_lot_method(policy: Policy, method: LotMethod, since: date) -> Policy:
    """The policy with that method in every market from that day on, so that earlier actions stay as they were."""
    markets = {}
    for mic, market in policy.markets.items():
        starts = sorted({since, *(period.start for period in market.periods)})
        change = {"lot_method": method, "future_lot_method": None}
        periods = (
            Period(start=day, rules=market.rules(day).model_copy(update=change if day >= since else {}))
            for day in starts
        )
        markets[mic] = market.model_copy(update={"periods": tuple(periods)})
    return policy.model_copy(update={"markets": markets})


def preview(engine: Engine, underlying: str, event_id: str, assumed: Assumed, so_far: list[Output]) -> Preview:
    """Closes days until the event has run or is stuck. `so_far` is what the engine has already given."""
    stage = _Stage(engine, underlying, event_id, list(so_far))
    stage.suppose_firm(assumed)
    while (status := stage.case.status) and state_of(status) is State.SCHEDULED and status.due:
        stage.suppose_snapshot(status.due)
        stage.send(DayClosed(date=status.due))
        if stage.case.status == status:
            break
    if reason_of(stage.case) in (Wait.MISSING_PRICE, Wait.OTHER_CURRENCY):
        stage.suppose_prices(assumed)
    if assumed.price and not stage.used_price:
        is_stopped = is_stuck(stage.case) and reason_of(stage.case) is not Wait.MISSING_PRICE
        fate = "is not used, since something else stops the action" if is_stopped else "was not needed, and is not used"
        stage.assumptions.append(f"The assumed price of {assumed.price:f} {fate}.")
    return stage.result()


@dataclass
class _Stage:
    engine: Engine
    underlying: str
    event_id: str
    outputs: list[Output]
    assumptions: list[str] = field(default_factory=list)
    used_price: bool = False

    @property
    def step(self) -> Step:
        return self.engine._store.step(self.underlying)

    @property
    def case(self) -> Case:
        return self.step.book.actions.rows()[self.event_id]

    def send(self, message: Input) -> None:
        self.outputs += self.engine.submit(encode(message), "an assumption")

    def suppose_firm(self, assumed: Assumed) -> None:
        event = self.case.event
        revised = {"revision": event.revision + 1}
        if event.status == "preliminary" and terms_of(event) and ex_date_of(event):
            self.assumptions.append("The preliminary terms are confirmed.")
            self.send(event.model_copy(update=revised | {"status": "confirmed", "source": None}))
        if offer_in(event) and event.status == "announced" and assumed.last_trading_date:
            self.assumptions.append(
                f"The offer becomes unconditional, and trading ends on {assumed.last_trading_date}."
            )
            final = {"status": "unconditional", "last_trading_date": assumed.last_trading_date}
            self.send(event.model_copy(update=revised | final))

    def suppose_snapshot(self, day: date) -> None:
        """Repeats the last reported positions as that day's snapshot, if it has none.

        Closing a day that has no snapshot yet would make every position zero.
        """
        step = self.step
        if step.policy.positions != "snapshots" or day <= step.days.vouched:
            return
        listings = step.book.alive(day)
        if any(position_totals.last_reported(step, listing, day) == day for listing in listings):
            return
        self.assumptions.append(f"The positions of {day} are the last that were reported.")
        for listing in listings:
            own = {"underlying": self.underlying, "date": day, "series_id": listing.terms.series_id}
            held = position_days.open_contracts(position_days.on_day(step, listing, day))
            for account, (long, short) in held.items():
                self.send(Position(**own, account=account, long=long, short=short))

    def suppose_prices(self, assumed: Assumed) -> None:
        """Sends the missing prices: the user's for the share or else its last known, and each series' last known."""
        step, case = self.step, self.case
        day = case.status.due if case.status else None
        if day is None:
            return
        if moment := taken_at(case.event):
            day = step.calendar.shift(step.calendar.local_day(moment), -1)
        component = component_of(case.event)
        if self._lacks_close(component):
            share = component or self.underlying
            last = (
                prices.close_before(step, day, component)
                if component
                else prices.last_share_price(step, step.share_close(day))
            )
            if assumed.price:
                self.used_price = True
                self.assumptions.append(f"The share closes at {assumed.price:f} on {day}.")
                self.send(SharePrice(underlying=share, date=day, price=assumed.price))
            elif last:
                amount, currency = last.price
                self.assumptions.append(f"The share closes on {day} at {amount:f}, its price of {last.day}.")
                self.send(SharePrice(underlying=share, date=day, price=amount, currency=currency))
        for isin in sorted(step.book.components.rows()):
            if self._lacks_close(isin) and (last := prices.close_before(step, day, isin)):
                amount, currency = last.price
                self.assumptions.append(f"{isin} closes on {day} at {amount:f}, its price of {last.day}.")
                self.send(SharePrice(underlying=isin, date=day, price=amount, currency=currency))
        if "series_price" in self._missing():
            self.assumptions.append(f"Each series settles on {day} at its last known price.")
            for listing in step.book.alive(day):
                series_id = listing.terms.series_id
                price = prices.last_settlement_price(step, listing, day)
                if price is not None and state_of(self.case) is State.WAITING:
                    self.send(SeriesPrice(underlying=self.underlying, date=day, series_id=series_id, price=price))

    def _needs(self) -> Sequence[Need]:
        return review.needs_of(self.step, self.case) if state_of(self.case) is State.WAITING else []

    def _missing(self) -> set[Remedy]:
        return {need.remedy for need in self._needs()}

    def _lacks_close(self, component: str | None) -> bool:
        closes = (need for need in self._needs() if need.remedy == "share_price")
        return any((need.isin if isinstance(need, Awaited) else None) == component for need in closes)

    def result(self) -> Preview:
        case, book = self.case, self.step.book
        books = self.underlying, destination(case.in_force)
        own = [o for o in self.outputs if o.action_id == self.event_id and o.underlying in books]
        # What an earlier revision did, and its reversal, are no part of what this one does.
        reversals = [
            place for place, o in enumerate(own) if o.type == "action_status" and state_of(o) is State.REVERSED
        ]
        own = own[reversals[-1] + 1 :] if reversals else own
        if case.status is None:
            raise LookupError(f"{self.event_id} has no status")
        status = series_ids.with_ids([case.status])[0]
        found = Preview(case.event, status, own, self.assumptions, series_of(self.engine, self.underlying))
        found.missing = self._missing()
        new_ids = {old: new for new, old in lineage.old_ids(own).items()}
        for key, undo in book.undo.rows(self.event_id).items():
            if undo.before:
                day = undo.positions.day if undo.positions else case.status.due or date.max
                reports = position_days.on_day(self.step, undo.before, day)
                held = position_days.times(
                    position_days.open_contracts(reports), position_days.multiplied(undo.before, day)
                )
                old_id = series_ids.without_day(key)
                found.contracts[new_ids.get(old_id, old_id)] = {
                    account: long - short for account, (long, short) in held.items()
                }
        return found
