"""One book at work on one input."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from datetime import date, datetime, timedelta
from types import MappingProxyType
from typing import NamedTuple, Protocol

from contracts.letters import Letter, Recall
from contracts.outputs import Output
from contracts.policy import Policy, Rules
from contracts.state import ClosedDays, Figure, Read
from contracts.wire import BookInput
from handlers.book.book import Book
from handlers.book.calculation import Verdict
from handlers.book.days import Days
from handlers.book.dependencies import (
    Dependencies,
)
from handlers.book.payments import Payments
from handlers.book.rate_users import RateUsers
from handlers.rules.calendars import Calendar, of_market

_DAYS_AHEAD = timedelta(days=7)


class Refusal(NamedTuple):
    """Why an input is not accepted."""

    reason: str
    detail: str
    unless: Recall | None = None
    """It stands only until another book has answered this."""


class Shared(Protocol):
    """What all the books of an engine have in common."""

    policy: Policy
    closes: ClosedDays
    books: dict[str, Book]
    progress: int
    rate_users: RateUsers

    def days_of(self, market: str | None) -> Days: ...


class Step:
    """What a handler may look at, and where it leaves its outputs."""

    # Most steps change none of these.
    closing: Mapping[str, Days] = MappingProxyType({})
    """Within a close of several days, how far the book's other markets have come."""
    has_recalled = False
    mended_series: str | None = None
    """A series that an event may be held for, until all that was parked for it is in."""
    is_rerun = False
    """The reversal in hand is followed at once by a run that lists the same series with the same contracts."""
    dependencies: Dependencies | None = None
    """Those of the rule that is running."""

    def __init__(self, book: Book, shared: Shared, trigger: BookInput | None) -> None:
        self.book = book
        book.trigger = trigger
        self.shared = shared
        self.policy = shared.policy
        self.days = shared.days_of(book.header.market)
        self.outputs: list[Output | Payments] = []
        self.letters: list[Letter] = []
        self.faults: list[Exception] = []
        self.rekeyed: list[str] = []
        """The settled exercises whose id has turned out to name another contract."""
        self.stopped: dict[str, Verdict] = {}
        """By event, the last verdict in this step that left it stuck."""

    @property
    def has_market(self) -> bool:
        return self.book.header.market is not None

    @property
    def calendar(self) -> Calendar:
        """The calendar of the home market, which the book has from its first series on."""
        return self.calendar_of(self.book.header.market or "")

    def calendar_of(self, market: str) -> Calendar:
        return of_market(self.policy.markets[market])

    def has_own_clock(self, market: str) -> bool:
        """Whether a market other than the home market has day closes of its own.

        A market that upstream has never closed by name follows the home market.
        """
        return market != self.book.header.market and market in self.shared.closes.upstream

    def days_in(self, market: str) -> Days:
        if not self.has_own_clock(market):
            return self.days
        return self.closing.get(market) or self.shared.days_of(market)

    def day_in(self, market: str, day: date, ex_date: date | None = None) -> date:
        """That market's counterpart of a day of the home market: its own last business day, or cum day."""
        if not self.has_own_clock(market):
            return day
        own = self.calendar_of(market)
        return own.shift(ex_date, -1) if ex_date else own.on_or_before(day)

    @property
    def latest_plausible(self) -> date:
        """The last day that data can plausibly be for.

        Later data is taken to have the wrong date, and counts for nothing yet.
        """
        return self.shared.days_of(self.book.header.market).closed + _DAYS_AHEAD

    def share_close(self, day: date) -> datetime:
        """When the share's official close is set."""
        return self.calendar.close(day, self.rules(day).share_close)

    def value_date(self, market: str, day: date | None = None, *, of_shares: bool = False) -> date:
        """When cash or shares are due for business of that day, by default the last one closed."""
        day = day or max(self.days.closed, self.days_in(market).closed)
        rules = self.rules(day, market)
        return self.calendar_of(market).shift(day, rules.delivery_days if of_shares else rules.cash_days)

    def read(self, figure: Figure, key: str, value: str | None, series_id: str = "") -> None:
        """Notes that the running rule rests on this figure."""
        if self.dependencies is not None and value is not None:
            self.dependencies.figures[Read(figure, series_id, key, value)] = None

    @contextmanager
    def recording(self) -> Iterator[Dependencies]:
        """Gathers what is read within it, apart from what any enclosing rule reads."""
        outer, self.dependencies = self.dependencies, Dependencies()
        try:
            yield self.dependencies
        finally:
            self.dependencies = outer

    def unrecorded(self) -> AbstractContextManager[object]:
        """Sets aside a look at figures that the result does not rest on."""
        return self.recording()

    @property
    def currency(self) -> str:
        """The currency of the first series. Amounts that concern the share are in it unless they name another."""
        return self.book.header.currency or ""

    def rules(self, day: date, market: str | None = None) -> Rules:
        """The rules of a market, by default the home market."""
        market = market or self.book.header.market
        return self.policy.markets[market].rules(day) if market else Rules()

    def too_old(self, field: str, day: date | None) -> Refusal | None:
        if day is None or day >= self.days.horizon:
            return None
        return Refusal("too_old", f"{field} {day} is before {self.days.horizon}, the oldest day that is still kept")

    def mark(self) -> tuple[int, int, int]:
        return len(self.book.log), len(self.outputs), len(self.letters)

    def roll_back(self, mark: tuple[int, int, int] = (0, 0, 0)) -> None:
        self.book.roll_back(mark[0])
        del self.outputs[mark[1] :], self.letters[mark[2] :]

    @contextmanager
    def dry_run(self) -> Iterator[None]:
        """Undoes all that is done within it."""
        mark, faults, has_recalled = self.mark(), len(self.faults), self.has_recalled
        try:
            yield
        finally:
            self.roll_back(mark)
            del self.faults[faults:]
            self.has_recalled = has_recalled

    def attempt(self, work: Callable[[], Refusal | None]) -> Refusal | None:
        """Runs the work, and gives its refusal if there is one.

        Work that is refused, or that fails, leaves nothing behind.
        """
        mark = self.mark()
        try:
            refusal = work()
        except Exception as error:
            self.faults.append(error)
            refusal = Refusal("internal_error", f"exdate failed with {type(error).__name__} and changed nothing")
        if refusal and self.mark() != mark:
            self.roll_back(mark)
        return refusal
