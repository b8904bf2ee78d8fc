"""How a rule gets positions: it says which it wants, waits until they are complete, and then takes them."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Any

from contracts.outputs import PositionAdjusted
from contracts.state import Contracts, Listing, PositionsWanted, UsedPositions
from handlers.book.calculation import Calculation, listed
from handlers.book.dependencies import (
    PositionsRead,
)
from handlers.book.ids import Cause
from handlers.book.step import Step
from handlers.lifecycle.reasons import Wait
from handlers.reference import position_days
from handlers.reference.series_needs import (
    Balance,
    FirstPositions,
    FreshPositions,
    PositionAfterExercise,
    SeriesNeed,
    Sought,
)


class Positions:
    """The positions of the day that an event wants, in each series' own market."""

    def __init__(
        self, step: Step, calculation: Calculation, wanted: PositionsWanted, fresh_from: date | None = None
    ) -> None:
        """After a close by the timer, they must have been reported for `fresh_from` or later: by default, that day."""
        self._step = step
        self._calculation = calculation
        self._wanted = wanted
        self._fresh_from = fresh_from or wanted.day
        self._markets: dict[str, Sought] = {}

    def has_open_interest(self, listing: Listing) -> bool:
        return self._in(listing).has_open_interest(self._step, listing)

    def unmet(self, listings: Iterable[Listing], need: Callable[..., SeriesNeed], *more: Any) -> list[SeriesNeed]:
        """That need for each series that has it. `more` are its further fields."""
        needs = ((need(each.terms.series_id, self._in(each), *more), each) for each in listings)
        return [found for found, listing in needs if found.applies(self._step, listing)]

    def need_after_exercises(
        self, listings: Sequence[Listing], *, or_none: bool = False, or_later: bool = False
    ) -> None:
        """Waits for a position after each exercise, since contracts that still stood in one would be paid twice.

        With `or_none`, an account with no position at all is waited for too. With `or_later`, any later one will do.
        """
        step, needs, names = self._step, [], []
        for listing in listings if step.book.exercised.groups else ():
            wanted = self._in(listing).wanted
            wanted = wanted._replace(is_final=wanted.is_final or or_later)
            for account, day in sorted({(x.account, x.day) for x in position_days.exercises(step, listing, wanted)}):
                for need in self.unmet([listing], PositionAfterExercise, account, day, or_none, or_later):
                    needs.append(need)
                    names.append(f"{account} in {need.series_id} {'on or after' if wanted.is_final else 'on'} {day}")
        if needs:
            what = f"the position that follows an exercise: {listed(names)}"
            self._calculation.need(Wait.POSITIONS_AFTER_EXERCISE, what, *needs)

    def need_complete(self, listings: Sequence[Listing]) -> None:
        """Waits until the positions are of the day and balance, since a close by the timer does not vouch for them."""
        calculation, day = self._calculation, self._fresh_from
        listings = [listing for listing in listings if self._in(listing).fresh_from > date.min]
        otherwise = f", or upstream's day_closed for {calculation.due}"
        if stale := self.unmet(listings, FreshPositions):
            calculation.need(Wait.STALE_POSITIONS, f"the positions of {day} in {names_of(stale)}{otherwise}", *stale)
        elif empty := self.unmet(listings, FirstPositions, day):
            calculation.need(Wait.STALE_POSITIONS, f"the positions of {day}{otherwise}", *empty)
        elif lopsided := self.unmet(listings, Balance):
            what = f"long and short to balance in {names_of(lopsided)}{otherwise}"
            calculation.need(Wait.UNBALANCED_POSITIONS, what, *lopsided)

    def take(self, listing: Listing, *, moves_value: bool = True) -> Contracts:
        """The open positions, in the series' present terms. The gate checks them, and the run keeps them."""
        step, day = self._step, self.day(listing)
        reports, times = position_days.on_day(step, listing, day), position_days.multiplied(listing, day)
        contracts = position_days.open_contracts(reports)
        if step.dependencies is not None:
            used = UsedPositions(self._in(listing).wanted, day, times, contracts)
            unknown = position_days.not_kept(step, listing, day)
            step.dependencies.positions[listing.terms.series_id] = PositionsRead(used, reports, unknown, moves_value)
        return position_days.times(contracts, times)

    def _in(self, listing: Listing) -> Sought:
        """What is wanted in the series' market, and how recent it must be there."""
        step, calculation, market = self._step, self._calculation, listing.terms.market
        if market not in self._markets:
            wanted = self._wanted
            day = step.day_in(market, wanted.day, wanted.ex_date)
            fresh_from = day if self._fresh_from == wanted.day else step.day_in(market, self._fresh_from)
            due = step.day_in(market, calculation.due or wanted.day, calculation.ex_date)
            is_vouched = step.days_in(market).vouched >= due
            self._markets[market] = Sought(wanted._replace(day=day), date.min if is_vouched else fresh_from)
        return self._markets[market]

    def day(self, listing: Listing) -> date:
        """The day whose positions serve in that series."""
        return self._in(listing).day(self._step, listing)


def names_of(needs: Sequence[SeriesNeed]) -> str:
    return listed([need.series_id for need in needs])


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
