"""Turns merged input, the timer and the policy into journal entries on the right partitions."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from operator import itemgetter

from contracts import DayClosed, encode, journal
from contracts.journal import Entry, Kind
from contracts.letters import Piece
from worker.sequencing.merge import Arrival, Stretch
from worker.sequencing.moves import Moves
from worker.sequencing.moves_topic import FOR_CHANGES
from worker.sequencing.runs import Runs, entry_of
from worker.sequencing.timer import Timer, amsterdam_day


class Journaller:
    def __init__(
        self,
        partitions: int,
        timer: Timer,
        moves: Moves,
        write: Callable[[int, bytes | None, bytes], None],
        *,
        in_runs: bool = False,
    ) -> None:
        """`write` takes a partition, a key and a value. `in_runs` holds reference data back, until `end_runs`."""
        self._partitions = partitions
        self._timer = timer
        self._moves = moves
        self._write = write
        self._runs = Runs(self._write_for) if in_runs else None
        self.inputs: Counter[str] = Counter()
        self.closes: list[tuple[Entry, date]] = []

    def policy(self, policy: bytes, time_ms: int) -> None:
        self._to_all(Entry(Kind.POLICY_2, time_ms, "policy", policy))

    def time_passed(self, time_ms: int) -> None:
        """Closes each weekday whose cut-off has come: one by one, as a live worker would."""
        timer, moves = self._timer, self._moves
        while timer.next_ms <= time_ms:
            moves.stop_waiting()
            cut_off_ms = int(timer.next_ms)
            close = DayClosed(date=amsterdam_day(cut_off_ms))
            entry = Entry(Kind.TIMER_CLOSE, cut_off_ms, "timer", encode(close))
            if moves.to_ask or self._stops_first(entry, close):
                return
            self._close(entry, close)

    def admits(self, arrival: Arrival | Stretch) -> bool:
        """Journals whatever must come before an input. False if partitions must then be heard first."""
        if arrival.time_ms >= self._timer.next_ms:
            self.time_passed(arrival.time_ms)
        if isinstance(arrival, Stretch):
            return self._runs is not None and self._moves.admits_whole(arrival)
        if not self._moves.admits(arrival):
            return False
        close = arrival.close
        return (
            close is None or _is_future(arrival, close) or not self._stops_first(entry_of(Kind.CLOSE, arrival), close)
        )

    def input(self, arrival: Arrival | Stretch) -> None:
        """One that is admitted."""
        if isinstance(arrival, Stretch):
            self.inputs.update(map(itemgetter(1), arrival.routes))
            if self._runs:
                self._runs.add_all(arrival)
            return
        self.inputs[arrival.type] += 1
        close = arrival.close
        if arrival.is_misplaced:
            self._to_book(arrival.underlying, entry_of(Kind.MISPLACED, arrival))
            self._moves.note(arrival)
        elif self._runs and self._moves.is_plain(arrival):
            self._runs.add(arrival)
        elif close is None and arrival.is_for_all:
            self._to_all(entry_of(Kind.INPUT, arrival))
            self._moves.ask_movers()
        elif close is None:
            kind = Kind.FOLLOW_UP if self._moves.is_follow_up(arrival) else Kind.INPUT
            self._to_book(arrival.underlying, entry_of(kind, arrival))
            self._moves.note(arrival)
        elif _is_future(arrival, close):
            self._to_book("", entry_of(Kind.FUTURE_CLOSE, arrival))
        else:
            self._close(entry_of(Kind.CLOSE, arrival), close)

    def question(self, time_ms: int) -> None:
        self.end_runs()
        moves = self._moves
        moves.asked, moves.to_ask = moves.to_ask, set()
        for partition in moves.asked:
            self._write(partition, None, journal.encode(Entry(Kind.QUESTION, time_ms, "sequencer", FOR_CHANGES)))

    def resume(self, time_ms: int) -> None:
        """Once every letter is delivered."""
        for underlying in self._moves.deferring():
            self._to_book(underlying, Entry(Kind.RESUME, time_ms, "sequencer", underlying.encode()))
            self._moves.ask(underlying)

    def letter(self, piece: Piece, time_ms: int) -> None:
        self._to_book(piece.recipient, Entry(Kind.LETTER, time_ms, f"the book of {piece.sender}", piece.encode()))
        self._moves.ask(piece.recipient)

    def _stops_first(self, entry: Entry, close: DayClosed) -> bool:
        """Where a close of several days has a move inside it, closes up to that move alone."""
        day = self._moves.movers.first_stop(close)
        if day:
            shorter = close.model_copy(update={"date": day})
            self._close(entry._replace(body=encode(shorter)), shorter)
        return day is not None

    def _close(self, entry: Entry, close: DayClosed) -> None:
        self._to_all(entry)
        self.closes.append((entry, close.date))
        self._moves.ask_movers()
        if close.market is None:
            self._timer.note_closed(close.date)

    def end_runs(self) -> None:
        if self._runs:
            self._runs.end_all()

    def _to_book(self, underlying: str, entry: Entry) -> None:
        self.end_runs()
        self._write_for(underlying, entry)

    def _write_for(self, underlying: str, entry: Entry) -> None:
        partition = journal.partition_of(underlying, self._partitions)
        self._write(partition, underlying.encode() or None, journal.encode(entry))

    def _to_all(self, entry: Entry) -> None:
        self.end_runs()
        value = journal.encode(entry)
        for partition in range(self._partitions):
            self._write(partition, None, value)


def _is_future(arrival: Arrival, close: DayClosed) -> bool:
    """One mistyped year would fire every deadline."""
    return close.date > amsterdam_day(arrival.time_ms)
