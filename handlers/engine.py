"""A set of books and the handlers that work on them: all of them in `exdate run`, one partition's in the worker."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import chain
from typing import Literal, NamedTuple, cast

from contracts import envelopes
from contracts.events import CorporateAction
from contracts.letters import Letter, Mover, Piece, stops_before
from contracts.outputs import ActionStatus, Output
from contracts.policy import BUILT_IN, Policy
from contracts.reference import DayClosed, FxRate, Positions
from contracts.wire import BookInput, InvalidMessage, PassedOver, parse, route
from handlers import fast
from handlers.book import days
from handlers.book.step import Refusal, Step
from handlers.book.store import BookStore
from handlers.events import approvals, review, rights_cancellation
from handlers.intake import dispatch, position_rows
from handlers.intake.day_close import clocks, close_days
from handlers.intake.migration import migrate
from handlers.intake.rejections import reject
from handlers.lifecycle.standing import is_flagged, is_open, state_of
from handlers.lifecycle.states import State
from handlers.moves import bulletins, components, deferral, news
from handlers.moves.correspondence import receive_letter, receive_piece
from handlers.moves.movers import mover
from handlers.reference import fx_rates, series_ids
from handlers.settlement import cash


class Fault(NamedTuple):
    """An exception in a handler. Its book was left as it had been."""

    underlying: str
    origin: str
    error: BaseException


class Parked(NamedTuple):
    """A message that waits for the series or action that it names."""

    origin: str
    detail: str


class Engine:
    """Messages in, outputs out. The same input in the same order gives the same outputs, ids included.

    With `stored`, it notes every change, so that `take_changes` and `restore` can carry it over a restart.
    One that is a `part` has only some of the books, and leaves it to its caller to carry letters between them.
    """

    def __init__(self, policy: Policy = BUILT_IN, *, stored: bool = False, part: bool = False) -> None:
        self.repeated_closes = 0
        self.passed_over = 0
        self.working_on = ""
        """The underlying of the last book that was taken up. Another thread may read it."""
        self._store = BookStore(policy, stored=stored)
        self.keeps_payments = False
        """Set by a caller that takes a series' cash as one `Payments`, in place of its instructions."""
        self._is_part = part
        self._letters: list[Letter] = []
        self._faults: list[Fault] = []

    @property
    def policy(self) -> Policy:
        return self._store.policy

    @property
    def progress(self) -> int:
        """Rises with each message, row, book or event that is taken up. Another thread may read it."""
        return self._store.progress

    def set_policy(self, policy: Policy) -> None:
        """Puts a new policy in force.

        A market that the new policy lacks keeps its old rules, since it may still have series.
        """
        migrate(self._store)
        self._store.share(policy.model_copy(update={"markets": self.policy.markets | policy.markets}))

    def submit(self, raw: bytes | None, origin: str = "") -> list[Output]:
        """Handles one input, as JSON or an announcement. Bad input gives a rejection that names `origin`."""
        outputs = self.stream(raw, origin)
        return outputs if isinstance(outputs, list) else list(outputs)

    def stream(self, raw: bytes | None, origin: str = "") -> Iterable[Output]:
        """As `submit`, but a day close is worked through book by book as its outputs are taken."""
        # A journal's envelope is one that the first release could not open. It is not on the partition of its book.
        if raw and not self._is_part:
            raw = envelopes.bare(raw)
        try:
            message = parse(raw)
        except PassedOver as why:
            self.passed_over += 1
            if (underlying := route(raw).underlying) not in self._store.books:
                return []
            step = self._step(underlying)
            dispatch.passed_over(step, raw, str(why))
        except InvalidMessage as problem:
            step = self._step(route(raw).underlying)
            dispatch.unreadable(step, raw, origin, str(problem))
        else:
            if message.type == "day_closed":
                if refusal := dispatch.unknown_market(self.policy, message):
                    return self.refuse(raw, origin, refusal.reason, refusal.detail)
                return chain.from_iterable(self.close(message))
            if message.type == "positions":
                return self._take_rows(message, origin)
            if message.type == "corporate_action" and message.names_only_rights:
                return self._cancel_rights(message, raw or b"", origin)
            step = self._step(message.underlying or "", message)
            dispatch.dispatch(step, message, raw or b"", origin)
            if message.type == "fx_rate" and message.underlying is None:
                return self._share_rate(step, message, origin)
        outputs = self._finish(step, origin, is_input=True)
        if step.letters:
            outputs += chain.from_iterable(self._exchange_letters(origin))
        return outputs

    def submit_all(
        self, underlying: str, messages: Sequence[bytes], origin_of: Callable[[int], str]
    ) -> Iterator[tuple[int, list[Output]]]:
        """As `submit` for each of one book's messages, but faster. Yields those that gave anything, by their place."""
        rows, place = fast.read(messages, underlying), 0
        while place < len(rows):
            if rows[place] is not None:
                step = self._step(underlying)
                store = fast.store_series if rows[place]["type"] == "series" else fast.store_positions
                place = store(step, rows, place)
                self._store.keep(step.book)
            if place < len(rows) and (outputs := self.submit(messages[place], origin_of(place))):
                yield place, outputs
            place += 1

    def _take_rows(self, positions: Positions, origin: str) -> list[Output]:
        """Handles a `positions` message row by row.

        A row that sets off a letter has its answer before the next row, as a message of its own would.
        """
        outputs, place = list[Output](), 0
        while True:
            step = self._step(positions.underlying)
            place = fast.store_positions(step, positions.rows, place, positions.date)
            if place == len(positions.rows):
                # Rows that the fast path takes change nothing that another book needs a letter about.
                return outputs + self._finish(step, origin, is_input=True)
            position_rows.receive_row(step, positions, place, origin)
            outputs += self._finish(step, origin, is_input=True)
            place += 1
            if step.letters and self._is_part:
                book = self._step(positions.underlying).book
                deferral.put_first(book, position_rows.from_row(positions, place, origin))
                self._store.keep(book)
                return outputs
            outputs += chain.from_iterable(self._exchange_letters(origin))

    def _share_rate(self, received: Step, rate: FxRate, origin: str) -> list[Output]:
        """Lets each book that may use it look at a rate for all of them, if it is new."""
        is_new = bool(received.book.log)
        outputs = self._finish(received, origin)
        for underlying in self._store.rate_users.take(fx_rates.name_of(rate)) if is_new else ():
            book = self._store.books.get(underlying)
            if book and (book.actions.groups or book.open_exercises.groups or book.exercises.groups):
                step = self._step(underlying, rate)
                step.attempt(partial(dispatch.shared_rate_changed, step, rate))
                outputs += self._finish(step, origin)
        return [*outputs, *chain.from_iterable(self._exchange_letters(origin))]

    def _cancel_rights(self, cancellation: CorporateAction, raw: bytes, origin: str) -> list[Output]:
        step = self._step("")
        rights_cancellation.remember(step, cancellation)
        outputs = self._finish(step, origin)
        for underlying, book in sorted(self._store.books.items()):
            if rights_cancellation.names_book(book, cancellation):
                own = rights_cancellation.under(underlying, cancellation)
                step = self._step(underlying, own)
                dispatch.dispatch(step, own, raw, origin)
                outputs += self._finish(step, origin)
        return [*outputs, *chain.from_iterable(self._exchange_letters(origin))]

    def follow_up(self, raw: bytes | None, origin: str) -> list[Output]:
        """Handles a follow-up in a `part`.

        It is deferred if its book's last input sent a letter that may yet be answered.
        """
        step = self._step(route(raw).underlying)
        if not deferral.put_aside(step.book, raw, origin):
            return self.submit(raw, origin)
        self._store.keep(step.book)
        return []

    def resume(self, underlying: str) -> Iterator[list[Output]]:
        """Handles what `follow_up` deferred, until the next letter.

        It is for a `part` whose letters are all delivered.
        """
        book = self._step(underlying).book
        for raw, origin in deferral.take_up(book):
            self._store.keep(book)
            yield self.submit(raw, origin)
        self._store.keep(book)

    def refuse(self, raw: bytes | None, origin: str, reason: str, detail: str) -> list[Output]:
        """Rejects an input for a reason that only the caller can know."""
        step = self._step(route(raw).underlying)
        reject(step, raw, origin, Refusal(reason, detail))
        return self._finish(step, origin)

    def is_closed(self, message: DayClosed, by_timer: bool = False) -> bool:
        return days.is_closed(self._store.closes, message, by_timer)

    def close(self, message: DayClosed, *, by_timer: bool = False) -> Iterator[list[Output]]:
        """Closes every day up to that date, yielding each book's outputs. It must be run to its end."""
        if self.is_closed(message, by_timer):
            self.repeated_closes += 1
            return
        while not self._is_part and (day := stops_before(self.movers(), message)):
            yield from self._close(message.model_copy(update={"date": day}), by_timer)
        yield from self._close(message, by_timer)

    def _close(self, message: DayClosed, by_timer: bool) -> Iterator[list[Output]]:
        store, origin = self._store, f"day_closed {message.date}"
        migrate(store)
        before = {market: store.days_of(market) for market in (None, *self.policy.markets)}
        store.share(days.with_horizons(days.after(store.closes, message, by_timer), store.policy))
        for underlying in sorted(store.books):
            step = self._step(underlying)
            if all(days == before[market] for market, days in clocks(step).items()):
                continue
            step.attempt(partial(close_days, step, before))
            outputs = self._finish(step, origin, is_close=True)
            if not any(table.groups for table in step.book.tables.values()):
                del store.books[underlying]
            if outputs:
                yield outputs
        yield from self._exchange_letters(origin)

    def _exchange_letters(self, origin: str) -> Iterator[list[Output]]:
        """Delivers all letters round by round, each in order of sender, as the worker's sequencer does it."""
        while self._letters and not self._is_part:
            for letter in sorted(self.take_letters(), key=lambda letter: letter.sender):
                step = self._step(letter.recipient)
                receive_letter(step, letter)
                yield self._finish(step, origin)

    @property
    def has_letters(self) -> bool:
        return bool(self._letters)

    def take_letters(self) -> list[Letter]:
        letters, self._letters = self._letters, []
        return letters

    def deliver(self, piece: Piece, origin: str) -> list[Output]:
        step = self._step(piece.recipient)
        receive_piece(step, piece)
        return self._finish(step, origin)

    def outcome_of(self, underlying: str, event_id: str, decision: Literal["approve", "dismiss"]) -> str | None:
        """Gives the digest of what a decision would pay and change, for an approval's `outcome`."""
        step = self._step(underlying)
        case = step.book.case(event_id)
        return approvals.outcome_of(step, case, decision) if case else None

    def movers(self) -> list[Mover]:
        """The books that may send a letter."""
        store = self._store
        migrate(store)
        while store.movers_in_doubt:
            underlying = store.movers_in_doubt.pop()
            if found := underlying in store.books and mover(self._step(underlying)):
                store.movers[underlying] = found
            else:
                store.movers.pop(underlying, None)
        return [*map(store.movers.__getitem__, sorted(store.movers))]

    def sharing_packages(self, underlying: str) -> list[str]:
        """The shares that this book's packages deliver, and the books whose packages deliver its own."""
        book = self._store.books.get(underlying)
        return sorted({*book.components.rows(), *book.subscribers.rows()}) if book else []

    @property
    def last_closed(self) -> date | None:
        """The latest day that was closed for any market."""
        return max([*self._store.closes.upstream.values(), *self._store.closes.timer.values()], default=None)

    def closed_for(self, underlying: str) -> date | None:
        """The last day that was closed for that book's home market."""
        book = self._store.books.get(underlying)
        return self._store.days_of(book.header.market if book else None).stamp

    def closed_markets(self) -> dict[str, date]:
        """The last day closed for each market that is the home of a book."""
        markets = {book.header.market for book in self._store.books.values()}
        return {market: day for market in markets if market and (day := self._store.days_of(market).stamp)}

    def markets(self) -> dict[str, date | None]:
        """Every market that has series, with the last day closed for it."""
        found: dict[str, date | None] = {}
        for underlying, book in self._store.books.items():
            step = self._store.step(underlying)
            found |= {
                each: step.days_in(each).stamp for each in (book.header.market, *book.header.other_markets) if each
            }
        return found

    def pending(self) -> list[ActionStatus]:
        """The status of all that is scheduled, waiting or held."""
        return series_ids.with_ids(
            [
                case.status
                for _, book in sorted(self._store.books.items())
                for case in sorted([*book.cases(), *book.open_exercises.rows().values()], key=lambda case: case.arrival)
                if case.status and is_open(case)
            ]
        )

    def flagged(self) -> list[ActionStatus]:
        """The status of all that was applied with warnings, or on input that has since been corrected."""
        found = [
            (underlying, case.arrival, case.status)
            for underlying, book in self._store.books.items()
            for case in (*book.cases(), *book.exercises.rows().values())
            if case.status and is_flagged(case.status)
        ]
        return series_ids.with_ids([status for *_, status in sorted(found, key=lambda each: each[:2])])

    def overdue(self, today: date) -> list[ActionStatus]:
        """What was due before today, but whose day has not been closed."""
        return [each for each in self.pending() if state_of(each) is State.SCHEDULED and each.due and each.due < today]

    def parked(self, underlying: str | None = None) -> list[Parked]:
        return [
            Parked(row.origin, f"waiting for {awaited} of {isin}")
            for isin, book in sorted(self._store.books.items())
            if underlying in (None, isin)
            for awaited, rows in sorted(book.parked.groups.items())
            for _, row in sorted(rows.items())
        ]

    def take_faults(self) -> list[Fault]:
        faults, self._faults = self._faults, []
        return faults

    def take_changes(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The state records that changed since the last call. A value of None removes its key."""
        return self._store.take_changes()

    def restore(self, key: bytes, value: bytes | None) -> None:
        """Takes back one state record. Of several with one key, the last counts."""
        self._store.restore(*fast.read_record(key, value), value)

    def _step(self, underlying: str, trigger: BookInput | None = None) -> Step:
        store = self._store
        store.progress, self.working_on = store.progress + 1, underlying
        if store.outdated:
            migrate(store)
        return store.step(underlying, trigger)

    def _finish(self, step: Step, origin: str, *, is_input: bool = False, is_close: bool = False) -> list[Output]:
        book = step.book
        if step.rekeyed:
            step.attempt(partial(review.after_rekeying, step))
        if book.log or is_close:
            step.attempt(partial(components.follow, step, is_close=is_close))
        if book.subscribers.groups:
            step.attempt(partial(bulletins.send_changes, step))
        if book.links.groups:
            step.attempt(partial(news.send_changes, step, anyway=is_close))
        if is_input and self._is_part and (step.letters or book.deferred.groups):
            deferral.note_letters(book, is_sent=bool(step.letters))
        self._store.keep(book)
        self._letters += step.letters
        if step.faults:
            self._faults += [Fault(step.book.underlying, origin, error) for error in step.faults]
        if step.outputs and series_ids.has_reused_ids(book):
            return series_ids.with_ids(cash.expand_payments(step.outputs))
        if self.keeps_payments or not step.outputs:
            return cast(list[Output], step.outputs)
        return cash.expand_payments(step.outputs)
