"""How a rule gets positions: it says which it wants, waits until they are complete, and then takes them."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from contracts.outputs import PositionAdjusted
from contracts.state import Contracts, Listing, PositionsWanted, UsedPositions
from handlers.book.ids import Cause
from handlers.book.step import Step
from handlers.lifecycle.blockers import Blocker, any_of
from handlers.lifecycle.calculation import Calculation, listed
from handlers.lifecycle.reads import PositionsRead
from handlers.lifecycle.reasons import Wait
from handlers.reference import position_days
from handlers.reference.position_days import Reports


class Positions:
    """Those of the day that an event wants, in each series' own market."""

    def __init__(
        self, step: Step, calculation: Calculation, wanted: PositionsWanted, fresh_from: date | None = None
    ) -> None:
        """After a close by the timer, they must have been reported for `fresh_from` or later: by default, that day."""
        self._step = step
        self._calculation = calculation
        self._wanted = wanted
        self._fresh_from = fresh_from or wanted.day
        self._markets: dict[str, tuple[PositionsWanted, date]] = {}

    def has_open_interest(self, listing: Listing) -> bool:
        return position_days.has_open_interest(self._reports(listing))

    def are_complete(self, listing: Listing) -> bool:
        """Whether the book has had positions, and upstream has closed their day."""
        return self._step.book.header.positions_date is not None and self._in(listing)[1] == date.min

    def need_after_exercises(
        self, listings: Sequence[Listing], *, or_none: bool = False, or_later: bool = False
    ) -> None:
        """Contracts that were exercised but still stand in a position would be paid twice.

        With `or_none`, an account with no position at all is waited for too. With `or_later`, any later one will do.
        """
        step = self._step

        def lags(listing: Listing, account: str, day: date) -> bool:
            by = date.max if or_later else self.day(listing)
            held = step.book.positions.get(listing.terms.series_id, account)
            snapshot = position_days.snapshot_day(step, listing.terms.market, by)
            report = held and position_days.report_on(listing, held, by, snapshot)
            return report.day < day if report else or_none and snapshot < day

        blockers, names = [], []
        for listing in listings if step.book.exercised.groups else ():
            series_id, wanted = listing.terms.series_id, self._in(listing)[0]
            exercises = position_days.exercises(step, listing, wanted._replace(is_final=wanted.is_final or or_later))
            if lagging := [row for row in sorted({(x.account, x.day) for x in exercises}) if lags(listing, *row)]:
                blockers.append(Blocker(series_id, any_of(partial(lags, listing), lagging)))
                when = "on or after" if wanted.is_final or or_later else "on"
                names += [f"{account} in {series_id} {when} {day}" for account, day in lagging]
        if blockers:
            what = f"the position that follows an exercise: {listed(names)}"
            self._calculation.need(Wait.POSITIONS_AFTER_EXERCISE, what, blockers)

    def need_complete(self, listings: Sequence[Listing]) -> None:
        """The timer does not vouch for a day's data, so the positions must then be of the day, and balance."""
        step, calculation, day = self._step, self._calculation, self._fresh_from
        listings = [listing for listing in listings if self._in(listing)[1] > date.min]
        otherwise = f", or upstream's day_closed for {calculation.due}"

        def none_yet() -> bool:
            return (step.book.header.positions_date or date.min) < day

        def is_stale(listing: Listing) -> bool:
            fresh_from = self._in(listing)[1]
            return any(x.day < fresh_from and (x.long or x.short) for x in self._reports(listing).values())

        def is_lopsided(listing: Listing) -> bool:
            return position_days.net(self._reports(listing)) != 0

        if stale := failing(is_stale, listings):
            calculation.need(Wait.STALE_POSITIONS, f"the positions of {day} in {names_of(stale)}{otherwise}", stale)
        elif empty := failing(lambda _: none_yet(), listings):
            calculation.need(Wait.STALE_POSITIONS, f"the positions of {day}{otherwise}", empty)
        elif lopsided := failing(is_lopsided, listings):
            what = f"long and short to balance in {names_of(lopsided)}{otherwise}"
            calculation.need(Wait.UNBALANCED_POSITIONS, what, lopsided)

    def take(self, listing: Listing, *, moves_value: bool = True) -> Contracts:
        """The open positions, in the series' present terms. The gate checks them, and the run keeps them."""
        step, day = self._step, self.day(listing)
        reports, times = position_days.on_day(step, listing, day), position_days.multiplied(listing, day)
        contracts = position_days.open_contracts(reports)
        if step.reads is not None:
            used = UsedPositions(self._in(listing)[0], day, times, contracts)
            unknown = position_days.not_kept(step, listing, day)
            step.reads.positions[listing.terms.series_id] = PositionsRead(used, reports, unknown, moves_value)
        return position_days.times(contracts, times)

    def _in(self, listing: Listing) -> tuple[PositionsWanted, date]:
        """What is wanted in the series' market, and how recent it must be there."""
        step, calculation, market = self._step, self._calculation, listing.terms.market
        if market not in self._markets:
            wanted = self._wanted
            day = step.day_in(market, wanted.day, wanted.ex_date)
            fresh_from = day if self._fresh_from == wanted.day else step.day_in(market, self._fresh_from)
            due = step.day_in(market, calculation.due or wanted.day, calculation.ex_date)
            is_vouched = step.days_in(market).vouched >= due
            self._markets[market] = self._wanted._replace(day=day), date.min if is_vouched else fresh_from
        return self._markets[market]

    def day(self, listing: Listing) -> date:
        """The day whose positions serve in that series."""
        return position_days.serving_day(self._step, listing, *self._in(listing))

    def _reports(self, listing: Listing) -> Reports:
        return position_days.on_day(self._step, listing, self.day(listing))


def failing(test: Callable[[Listing], bool], listings: Sequence[Listing]) -> list[Blocker]:
    """A blocker for each series for which the test holds."""
    return [Blocker(listing.terms.series_id, partial(test, listing)) for listing in listings if test(listing)]


def names_of(blockers: Sequence[Blocker]) -> str:
    return listed([blocker.series_id or "" for blocker in blockers])


def announce(
    step: Step, cause: Cause, series_id: str, contracts: Contracts, day: date, occasion: str = "position"
) -> None:
    underlying = step.book.series.rows()[series_id].terms.underlying
    step.outputs += [
        PositionAdjusted(
            id=cause.id(occasion, series_id, account),
            underlying=underlying,
            action_id=cause.action_id,
            series_id=series_id,
            account=account,
            long=long,
            short=short,
            effective_date=day,
        )
        for account, (long, short) in contracts.items()
    ]
