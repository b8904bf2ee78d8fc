"""What an event can need of one series' positions or price. Each test costs the same however large the series is."""

from abc import abstractmethod
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from contracts.state import Listing, PositionsWanted
from handlers.book.dependencies import Arrived, Need, Remedy
from handlers.book.step import Step
from handlers.reference import position_days, position_totals, prices
from handlers.reference.serving_day import serving_day


class Sought(NamedTuple):
    """The positions that an event asks for in one market."""

    wanted: PositionsWanted
    fresh_from: date = date.min
    """The first day that they may have been reported for, after a close by the timer."""

    def day(self, step: Step, listing: Listing) -> date:
        return serving_day(step, listing, self.wanted, self.fresh_from)

    def summary(self, step: Step, listing: Listing) -> position_totals.Summary:
        return position_totals.summary(step, listing, self.day(step, listing))

    def has_open_interest(self, step: Step, listing: Listing) -> bool:
        return self.summary(step, listing).oldest_open is not None

    def are_complete(self, step: Step) -> bool:
        """Whether the book has had positions, and upstream has closed their day."""
        return step.book.header.positions_date is not None and self.fresh_from == date.min


@dataclass(frozen=True, slots=True)
class SeriesNeed(Need):
    """A need of one series. The rule that finds it and the test that it is still unmet are the same code."""

    series_id: str
    sought: Sought

    @property
    def remedy(self) -> Remedy:
        return "position"

    def is_unmet(self, step: Step, arrived: Arrived) -> bool:
        is_same = self.series_id not in arrived.series_ids
        return is_same and self.applies(step, step.book.series.rows()[self.series_id])

    @abstractmethod
    def applies(self, step: Step, listing: Listing) -> bool: ...


@dataclass(frozen=True, slots=True)
class FreshPositions(SeriesNeed):
    def applies(self, step: Step, listing: Listing) -> bool:
        return (self.sought.summary(step, listing).oldest_open or date.max) < self.sought.fresh_from


@dataclass(frozen=True, slots=True)
class FirstPositions(SeriesNeed):
    """The book has no position of that day or a later one."""

    day: date

    def applies(self, step: Step, listing: Listing) -> bool:
        return (step.book.header.positions_date or date.min) < self.day


@dataclass(frozen=True, slots=True)
class Balance(SeriesNeed):
    has_balanced: bool = False
    """It counts only while the series is known to have balanced before."""

    def applies(self, step: Step, listing: Listing) -> bool:
        day = self.sought.day(step, listing)
        if not position_totals.summary(step, listing, day).net:
            return False
        return not self.has_balanced or position_totals.has_balanced(step, listing, day - timedelta(1))


@dataclass(frozen=True, slots=True)
class PositionAfterExercise(SeriesNeed):
    account: str
    day: date
    or_none: bool
    """An account with no position at all is waited for too."""
    or_later: bool
    """Any later position will do."""

    def applies(self, step: Step, listing: Listing) -> bool:
        by = date.max if self.or_later else self.sought.day(step, listing)
        held = step.book.positions.get(self.series_id, self.account)
        snapshot = position_days.snapshot_day(step, listing.terms.market, by)
        report = held and position_days.report_on(listing, held, by, snapshot)
        return report.day < self.day if report else self.or_none and snapshot < self.day


@dataclass(frozen=True, slots=True)
class SettlementPrice(SeriesNeed):
    """The price of one day, which a series needs only while it has open interest."""

    day: date
    terms_of: date

    @property
    def remedy(self) -> Remedy:
        return "series_price"

    def applies(self, step: Step, listing: Listing) -> bool:
        return self.sought.has_open_interest(step, listing) and self._is_missing(step, listing)

    def _is_missing(self, step: Step, listing: Listing) -> bool:
        return prices.settlement_price(step, listing, self.day, terms_of=self.terms_of) is None


@dataclass(frozen=True, slots=True)
class CumPrice(SettlementPrice):
    """The price that an adjustment starts from. A future is taken to have open interest until that is known."""

    def applies(self, step: Step, listing: Listing) -> bool:
        is_future, is_held = listing.terms.kind == "future", self.sought.has_open_interest(step, listing)
        is_missing = (is_future or is_held) and self._is_missing(step, listing)
        return is_missing and (is_held or not self.sought.are_complete(step))


@dataclass(frozen=True, slots=True)
class LastSettlementPrice(SeriesNeed):
    by: date

    @property
    def remedy(self) -> Remedy:
        return "series_price"

    def applies(self, step: Step, listing: Listing) -> bool:
        is_held = self.sought.has_open_interest(step, listing)
        return is_held and prices.last_settlement_price(step, listing, self.by) is None


@dataclass(frozen=True, slots=True)
class CloseWhileHeld(SeriesNeed):
    """The share's close, which a series needs only while it has open interest."""

    @property
    def remedy(self) -> Remedy:
        return "share_price"

    def applies(self, step: Step, listing: Listing) -> bool:
        return self.sought.has_open_interest(step, listing)
