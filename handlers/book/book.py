"""Everything known about one underlying."""

from collections.abc import Callable, Hashable, Iterator
from datetime import date
from decimal import Decimal
from itertools import islice
from operator import itemgetter
from typing import Any, TypeVar, cast

from contracts import state
from contracts.letters import ExerciseChanges
from contracts.policy import Policy
from contracts.records import TABLES
from contracts.state import BookHeader, Case, Listing
from contracts.takeovers import ValuationInputs
from contracts.wire import BookInput
from handlers.book.dependencies import (
    UnmetNeeds,
)
from handlers.book.index import Index, Indexing
from handlers.book.ledger import Ledger
from handlers.book.table import Change, Row, Table
from handlers.kinds import exercise_in
from handlers.lifecycle.standing import is_open

ORIGINS = "from"
DESTINATIONS = "to"

_NO_HEADER = BookHeader()
_PACKAGES = Indexing[Listing](
    "series", lambda _, __, x: [(True, x.terms.expiry)] if x.terms.deliverable and not x.ended else []
)

Value = TypeVar("Value")


class Book:
    def __init__(self, underlying: str) -> None:
        self.underlying = underlying
        self.log: list[Change] = []
        self.tables: dict[str, Table[Any]] = {name: Table(name, self.log) for name in TABLES}

        self._header: Table[BookHeader] = self.tables["header"]
        self.series: Table[Listing] = self.tables["series"]
        # By the key of the listing that has the id.
        self.claims: Table[state.Claim] = self.tables["claims"]
        # By id: each rejected series, and the last day of an open position in one that is not known.
        self.rejected_series: Table[state.RejectedSeries] = self.tables["rejected_series"]
        self.unlisted: Table[date] = self.tables["unlisted"]
        # By new id and account, where the old id has been used since: the first day of a report under the new one.
        self.own_reports: Table[date] = self.tables["own_reports"]
        # By key: each listing that took its id from another, and the day from which it has it.
        self.reused_ids: Table[date] = self.tables["reused_ids"]
        self.positions = Ledger(self.tables["holdings"])
        # By series: that it had open interest and balanced at a close whose positions are no longer kept.
        self.balanced: Table[bool] = self.tables["balanced"]
        # By series, and then by account and date, or by the exercise's id.
        self.rejected_positions: Table[state.RejectedPosition] = self.tables["rejected_positions"]
        self.exercised: Table[state.Exercised] = self.tables["exercised"]
        # By ISO date and pair of currencies.
        self.fx_rates: Table[state.Parity] = self.tables["fx_rates"]
        # By ISO date, and then by the time that it was set, or by series.
        self.share_prices: Table[state.Quote] = self.tables["share_prices"]
        self.series_prices: Table[state.Price] = self.tables["series_prices"]
        self.o_classes: Table[state.OClass] = self.tables["o_classes"]
        # Exercises come by the thousand, so they are kept apart from the events that every review looks through.
        self.actions: Table[Case] = self.tables["actions"]
        self.open_exercises: Table[Case] = self.tables["open_exercises"]
        self.exercises: Table[Case] = self.tables["exercises"]
        # By event and series.
        self.undo: Table[state.Undo] = self.tables["undo"]
        self.used_positions: Table[state.Contracts] = self.tables["used_positions"]
        self.corrections: Table[state.Correction] = self.tables["changed"]
        # In the book of no share: the policy of the results that keep no digest of their rules.
        self.first_policy: Table[Policy] = self.tables["first_policy"]
        self.approvals: Table[state.KeptApproval] = self.tables["approvals"]
        self.ended_rights: Table[state.EndedRights] = self.tables["ended_rights"]
        # By what they wait for, and arrival.
        self.parked: Table[state.ParkedInput] = self.tables["parked"]
        self.rejected: Table[state.RejectionCount] = self.tables["rejected"]
        # By ISO date.
        self.valuations: Table[ValuationInputs] = self.tables["valuations"]
        self.offers: Table[state.OfferNotes] = self.tables["offers"]
        self.fixing: Table[state.Fixing] = self.tables["fixing"]
        # By series: the exchange's own volatilities, and those that are fixed.
        self.supplied: Table[Decimal] = self.tables["supplied"]
        self.volatilities: Table[state.FixedVolatility] = self.tables["volatilities"]
        # By sender and place: the pieces of a letter that is not yet whole.
        self.inbox: Table[str] = self.tables["inbox"]
        # By ORIGINS or DESTINATIONS, and the other book's underlying.
        self.links: Table[state.Link] = self.tables["links"]
        # By the book that series moved to, and then by series and id.
        self.forwarded: Table[state.Exercised] = self.tables["forwarded"]
        self.deferred: Table[state.ParkedInput] = self.tables["deferred"]
        # By ISIN: the other shares that its packages deliver, and the books whose packages deliver its own.
        self.components: Table[state.Component] = self.tables["components"]
        # By component: its events in their order, its closes by ISO date, and a digest of each action made of those.
        self.component_events: Table[tuple[int, state.ComponentEvent]] = self.tables["component_events"]
        self.component_quotes: Table[dict[str, state.Quote]] = self.tables["component_quotes"]
        self.mirrored: Table[str] = self.tables["mirrored"]
        # By subscribing book: a digest of the last bulletin sent to it.
        self.subscribers: Table[str] = self.tables["watchers"]
        # By product code: whether an action made it.
        self.package_classes: Table[bool] = self.tables["package_classes"]

        self._cache: dict[Hashable, tuple[int, object]] = {}
        self._indexes: dict[Indexing[Any], Index[Any]] = {}
        # The input being handled; None for a day close or a letter. Never stored.
        self.trigger: BookInput | None = None
        # Never stored, and None until the stuck actions have next been decided.
        self.unmet: UnmetNeeds | None = None
        # The version at the end of the last review, and whether that review took in every open exercise.
        self.reviewed_at: int | None = None
        self.are_exercises_reviewed = False

    @property
    def header(self) -> BookHeader:
        rows = self._header.groups.get("")
        return _NO_HEADER if rows is None else rows[""]

    @property
    def may_have_needs(self) -> bool:
        return self.unmet is None or bool(self.unmet)

    def index(self, indexing: Indexing[Row]) -> Index[Row]:
        found = self._indexes.get(indexing)
        if found is None:
            found = self._indexes[indexing] = Index(self.tables[indexing.table], indexing)
        return found

    def cached(self, key: Hashable, version: int, work_out: Callable[[], Value]) -> Value:
        """Gives what `work_out` gave for that key, until `version` changes: the sum for the tables that it reads."""
        known = self._cache.get(key)
        if known is None or known[0] != version:
            known = self._cache[key] = version, work_out()
        return cast(Value, known[1])

    def version_but_for_exercises(self) -> int:
        """Gives a count that rises with any change, other than an exercise that is taken in and does not run."""
        aside = self._header, self.open_exercises, self.exercises
        return sum([table.version for table in self.tables.values() if table not in aside])

    def forget_derived(self) -> None:
        """Drops what was only kept to save time, and may rest on the closed days or the policy."""
        self.unmet, self.reviewed_at, self._cache = None, None, {}
        self.positions.forget_totals()

    def update_header(self, **fields: Any) -> None:
        self._header.put("", self.header._replace(**fields))

    def note_positions_of(self, day: date) -> None:
        latest = self.header.positions_date
        if latest is None or day > latest:
            self.update_header(positions_date=day)

    def note_market(self, market: str) -> None:
        header = self.header
        if market != header.market and market not in header.other_markets:
            self.update_header(other_markets=tuple(sorted([*header.other_markets, market])))
            self.unmet = None

    def link(self, side: str, other: str, ex_date: date) -> None:
        known = self.links.get(other, side) or state.Link(ex_date)
        self.links.put(other, known._replace(ex_date=ex_date), side)

    def take_exercises(self, origin: str, changes: ExerciseChanges) -> None:
        """Adds or withdraws exercises that were made under another ISIN."""
        for series_id, given in changes.items():
            for key, each in given.items():
                self.exercised.put(f"{origin}\x1f{key}", each, self.successor_of(series_id))

    def forget_exercises_of(self, origin: str) -> None:
        for series_id, rows in list(self.exercised.groups.items()):
            for key in [key for key in rows if key.startswith(f"{origin}\x1f")]:
                self.exercised.put(key, None, series_id)

    def news_from(self, side: str) -> list[tuple[str, state.News]]:
        return [(other, link.received) for other, link in sorted(self.links.rows(side).items()) if link.received]

    def bulletin_of(self, isin: str) -> state.Bulletin:
        """Gives the last bulletin from the book of a share in its packages."""
        known, events = self.components.get(isin), sorted(self.component_events.rows(isin).values(), key=itemgetter(0))
        return state.Bulletin.model_construct(
            currency=known.currency if known else None,
            events=tuple(event for _, event in events),
            quotes=dict(self.component_quotes.rows(isin)),
        )

    def keep_bulletin(self, isin: str, bulletin: state.Bulletin) -> None:
        """Stores a bulletin row by row, so that no record grows with the share's events or prices."""
        known = self.components.rows()[isin]
        self.components.put(isin, state.Component(since=known.since, currency=bulletin.currency))
        self.component_events.replace({x.event.id: (place, x) for place, x in enumerate(bulletin.events)}, isin)
        self.component_quotes.replace(bulletin.quotes, isin)

    def next_arrival(self) -> int:
        self.update_header(last_number=self.header.last_number + 1)
        return self.header.last_number

    def case(self, event_id: str) -> Case | None:
        return self.actions.get(event_id) or self.open_exercises.get(event_id) or self.exercises.get(event_id)

    def save(self, case: Case) -> Case:
        if exercise_in(case.event):
            self.open_exercises.put(case.event.id, case if is_open(case) else None)
            self.exercises.put(case.event.id, None if is_open(case) else case)
        else:
            self.actions.put(case.event.id, case)
        return case

    def cases(self) -> list[Case]:
        """All events but exercises, in order of arrival."""
        return sorted(self.actions.rows().values(), key=lambda case: case.arrival)

    def all_exercises(self) -> Iterator[Case]:
        yield from self.open_exercises.rows().values()
        yield from self.exercises.rows().values()

    def alive(self, day: date) -> list[Listing]:
        """The series that are listed and do not expire before `day`, in order of id."""
        listings = self.series.rows()
        return [
            listing
            for listing in map(listings.__getitem__, sorted(listings))
            if listing.ended is None and listing.terms.expiry >= day
        ]

    def has_package_alive(self, day: date) -> bool:
        return any(each.terms.expiry >= day for each in islice(self.index(_PACKAGES).last_first(True), 1))

    def forget_positions(self, series_id: str) -> None:
        self.positions.drop(series_id)
        self.own_reports.drop(series_id)
        self.balanced.put(series_id, None)

    def forget_run(self, event_id: str) -> None:
        for table in (self.undo, self.used_positions, self.corrections):
            table.drop(event_id)

    def with_predecessors(self, series_id: str) -> list[str]:
        """The listing's key, and then those under which the same contract was listed before."""
        found = [series_id]
        while (listing := self.series.get(found[-1])) and listing.succession:
            if (before := listing.succession.predecessor) in found:
                break
            found.append(before)
        return found

    def successor_of(self, series_id: str) -> str:
        """The key under which the contract now goes on, which is mostly its own."""
        while (listing := self.series.get(series_id)) and listing.successor:
            series_id = listing.successor
        return series_id

    def series_price(self, series_id: str, day: str) -> state.Price | None:
        """The contract's price of that ISO date, under whichever id it came."""
        prices = self.series_prices.rows(day)
        return prices.get(series_id) or next(filter(None, map(prices.get, self.with_predecessors(series_id))), None)

    def last_series_price(self, series_id: str, by: date) -> tuple[date, state.Price] | None:
        last, keys = by.isoformat(), self.with_predecessors(series_id)
        days = [
            day
            for day, prices in self.series_prices.groups.items()
            if day <= last and any(map(prices.__contains__, keys))
        ]
        price = self.series_price(series_id, max(days)) if days else None
        return price and (date.fromisoformat(max(days)), price)

    def forget_unused_o_classes(self) -> None:
        if self.o_classes.groups:
            for code in self.o_classes.rows().keys() - {
                each.terms.product_code for each in self.series.rows().values()
            }:
                self.o_classes.put(code, None)

    def is_empty(self) -> bool:
        return not any(table.groups for table in self.tables.values() if table is not self._header)

    def roll_back(self, mark: int) -> None:
        """Undoes the changes noted since the log had that length."""
        while len(self.log) > mark:
            table, group, key, old = self.log.pop()
            table.load(key, old, group)
        self.unmet = None
