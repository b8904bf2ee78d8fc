"""Tells the sequencer when it must hear from partitions before it journals more.

Series move between books by letter, and a letter must be journalled before any input that could see its effect.
So after whatever may have moved series, the sequencer asks those partitions, and they always answer, with letters
or without. It never waits for the move itself, which may need the very input that it holds.
"""

from collections.abc import Iterable

from contracts import journal, wire
from contracts.letters import Mover
from worker.runtime.checkpoints import MovesCheckpoint
from worker.sequencing.merge import Arrival, Stretch
from worker.sequencing.movers import Movers, Row, rows_of

# These come by the million, and set off no letter unless their book says that it is waiting.
BULK = {"position", "series", "series_price", "share_price", "fx_rate", "exercise", "volatility", "valuation_inputs"}
BULK |= {"positions"}
_NAMES_OTHERS: dict[str, list[tuple[str, ...]]] = {
    "corporate_action": [("new_underlying",), ("terms", "isin")],
    "takeover_offer": [("offeror",)],
}


class Moves:
    def __init__(self, partitions: int, stored: MovesCheckpoint, rows: Iterable[Row] = ()) -> None:
        self._partitions = partitions
        self.movers = Movers(partitions, rows)
        # A checkpoint of format 1 or 2 holds the movers itself. The next commit stores them as rows.
        self.movers.add(row for mover in stored.movers for row in rows_of(mover))
        self.position = stored.position
        self.to_ask = set(stored.to_ask)
        self.asked = set(stored.asked)
        # A waiting mover that has had reference data. Asking after each message would take hours, so it is asked
        # once other input could tell, or there is none.
        self._fed = stored.fed

    def stored(self) -> MovesCheckpoint:
        return MovesCheckpoint(
            position=self.position,
            to_ask=sorted(self.to_ask),
            asked=sorted(self.asked),
            fed=self._fed,
        )

    @property
    def is_settled(self) -> bool:
        return not (self.to_ask or self.asked or self._fed or self.movers.deferring)

    def deferring(self) -> list[str]:
        """The books that have put input aside until their letters are answered."""
        return sorted(self.movers.deferring)

    def is_plain(self, arrival: Arrival) -> bool:
        """Whether it is reference data of a book that can send no letter."""
        return _is_bulk(arrival) and not self.movers.has(arrival.underlying, "mover") and arrival.underlying != ""

    def admits_whole(self, stretch: Stretch) -> bool:
        return not self.to_ask and not any(self.movers.is_party(underlying) for underlying, _ in set(stretch.routes))

    def is_follow_up(self, arrival: Arrival) -> bool:
        return arrival.underlying == self._fed

    def admits(self, arrival: Arrival) -> bool:
        if self._fed and not (arrival.underlying == self._fed and _is_bulk(arrival)) and self._could_tell(arrival):
            self.stop_waiting()
        return not self.to_ask

    def _could_tell(self, arrival: Arrival) -> bool:
        return arrival.is_for_all or self.movers.is_party(arrival.underlying) or _names_others(arrival)

    def stop_waiting(self) -> None:
        if self._fed:
            self.ask(self._fed)
            self._fed = None

    def ask(self, underlying: str) -> None:
        self.to_ask.add(journal.partition_of(underlying, self._partitions))

    def note(self, arrival: Arrival) -> None:
        """An input was journalled for its book."""
        book, has = arrival.underlying, self.movers.has
        # A book's first series gives it a market, and so its move a day.
        is_told = has(book, "no_market") or (arrival.type == "share_price" and has(book, "tells_prices"))
        if is_told or not _is_bulk(arrival):
            if has(book, "mover") or _names_others(arrival):
                self.ask(book)
        elif has(book, "is_waiting"):
            self._fed = book

    def ask_everywhere(self) -> None:
        """For books that an earlier release did not count as movers."""
        self.to_ask.update(range(self._partitions))

    def ask_movers(self) -> None:
        """After input for all books. Every mover is asked, since a close also lets a book forget its move."""
        self.to_ask.update(self.movers.partitions())

    def answered(self, partition: int, movers: Iterable[Mover]) -> None:
        """Takes an answer that lists all of a partition's movers."""
        self.asked.discard(partition)
        self.movers.clear(partition)
        self.movers.add(row for mover in movers for row in rows_of(mover))


def others_in(message_type: str, raw: bytes | None) -> list[str]:
    """The books that an input may send series to, or whose share it may put into a package."""
    # Only an escape could hide the name of the field.
    if message_type == "series" and raw and (b"deliverable" in raw or b"\\u" in raw):
        shares = _within(wire.salvage(raw), "deliverable", "shares")
        return [*shares] if isinstance(shares, dict) else []
    paths = _NAMES_OTHERS.get(message_type, ())
    fields = wire.salvage(raw) if paths else {}
    return [str(found) for path in paths if (found := _within(fields, *path)) is not None]


def _within(fields: object, *path: str) -> object:
    for name in path:
        fields = fields.get(name) if isinstance(fields, dict) else None
    return fields


def _names_others(arrival: Arrival) -> bool:
    return bool(others_in(arrival.type, arrival.raw))


def _is_bulk(arrival: Arrival) -> bool:
    return arrival.type in BULK and not (arrival.type == "series" and _names_others(arrival))
