"""The fast paths, for what comes by the million. Each gives exactly what the models and rules would, or declines.

Nothing here decides anything. `tests/handlers/test_fast.py` holds both ways to the same outputs and state.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import jiter
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from contracts import records
from contracts.records import Key
from contracts.reference import Series
from contracts.state import Holding, Listing, Report
from contracts.values import MAX_COUNT, Day, Name, plain
from contracts.wire import MAX_MESSAGE_BYTES
from handlers.book.payments import Payments
from handlers.book.step import Step
from handlers.reference import series_ids, vintage
from handlers.reference.positions import MOST_CHANGES
from handlers.reference.terms import adjusted_on
from handlers.rules.holdings import with_report
from handlers.rules.rounding import EXACT

# A row of a `positions` message has four fields. A `position` also has its type, underlying and date.
_ROW, _MESSAGE = 4, 7
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_DAY: TypeAdapter[date] = TypeAdapter(Day)
_READ = ("position", "series")
_GIVEN: dict[frozenset[str], set[str]] = {}
_quoted = lru_cache(maxsize=65536)(to_json)
_day = lru_cache(maxsize=8192)(date.fromisoformat)
_new = tuple.__new__


@lru_cache(maxsize=65536)
def _valid(kind: TypeAdapter[Any], text: str) -> Any:
    try:
        return kind.validate_python(text)
    except ValidationError:
        return None


def read(messages: Sequence[bytes], underlying: str) -> list[Any]:
    """The fields of each message that may be a position or a series of that book, and None for any other."""
    found: list[Any] = []
    for raw in messages:
        try:
            fields = jiter.from_json(raw, float_mode="decimal", catch_duplicate_keys=True)
            is_own = fields["type"] in _READ and fields["underlying"] == underlying and len(raw) <= MAX_MESSAGE_BYTES
        except (ValueError, ArithmeticError, LookupError, TypeError):
            is_own = False
        found.append(fields if is_own else None)
    return found


def store_series(step: Step, rows: Sequence[Any], start: int) -> int:
    """As `store_positions`, for new series of the home market in a book that has had no event."""
    book, market, horizon = step.book, step.book.header.market, step.days.horizon
    busy = (
        book.actions,
        book.open_exercises,
        book.exercised,
        book.parked,
        book.o_classes,
        book.fixing,
        book.links,
        book.package_classes,
        book.rejected_series,
        book.unlisted,
    )
    if market is None or any(table.groups for table in busy):
        return start
    validate, seen = Series.__pydantic_validator__.validate_python, vintage.seen_now(step, market)
    for place in range(start, len(rows)):
        try:
            terms = validate({"standard_lot_size": rows[place]["lot_size"], **rows[place]})
        except (ValidationError, LookupError, TypeError):
            return place
        if terms.market != market or terms.expiry < horizon or terms.o_class or terms.deliverable:
            return place
        if (
            terms.standard_lot_size is None
            or terms.meta is not None
            or terms.replaces
            or book.series.get(terms.series_id)
        ):
            return place
        book.series.put(terms.series_id, Listing(_slimmed(terms), first_seen=seen))
    return len(rows)


def _slimmed(terms: Series) -> Series:
    """Saves memory by sharing the set of given fields between series.

    Which fields were given takes more memory than the fields do, and is the same for most series.
    """
    given = terms.__pydantic_fields_set__
    object.__setattr__(terms, "__pydantic_fields_set__", _GIVEN.setdefault(frozenset(given), given))
    return terms


def read_record(key: bytes, value: bytes | None) -> tuple[Key, Any]:
    """As `records.read_record`. Equal days and accounts become one object."""
    found = records.read_key(key, value)
    if value is None or found[1] != "holdings":
        record = records.read_value(found[1], value)
        if value and found[1] == "series":
            _slimmed(record.terms)
        return found, record
    return found, {
        account: _new(Holding, (_day(day), long, short, repeats, _reports(earlier) if earlier else ()))
        for account, (day, long, short, repeats, earlier) in jiter.from_json(value)[1].items()
    }


def _reports(stored: list[Any]) -> tuple[Report, ...]:
    return tuple([Report(_day(day), *counts) for day, *counts in stored])


def store_positions(step: Step, rows: Sequence[Any], start: int, day: date | None = None) -> int:
    """Stores rows from `start` on while they are plain, and gives the place of the first that is not.

    A plain row is valid as it stands, and reports a day that is not closed, in a live series of a book in which nothing
    waits. `day` is that of a `positions` message; without it each row has its own.
    """
    book = step.book
    if book.open_exercises.groups or book.rejected_positions.groups or (book.actions.groups and book.may_have_needs):
        return start
    listings, ledger, closed, size = book.series.rows(), book.positions, step.days.closed, _ROW if day else _MESSAGE
    changed: dict[str, dict[str, Holding]] = {}
    series_id = text = first_day = None
    latest, place = date.min, start
    for place in range(start, len(rows) + 1):
        try:
            row = rows[place]
            account, long, short = row["account"], row["long"], row["short"]
            if size == _MESSAGE and row["date"] != text:
                day = _valid(_DAY, text := row["date"])
            if row["series_id"] != series_id:
                listing = listings[series_id := row["series_id"]]
                if listing.ended and series_ids.has_reused_ids(book):
                    listing = listings[series_ids.key_on(book, series_id)]
                first_day = _first_plain_day(listing) if any(listing[1:5]) or listing.named_from else date.min
                if listing.first_seen and book.claims.groups and not listing.succession:
                    break
                key = listing.terms.series_id
                own, known = changed.setdefault(key, {}), ledger.lookup(key)
            if size == _MESSAGE and row["type"] != "position":
                break
            if len(row) != size or type(account) is not str or type(long) is not int or type(short) is not int:
                break
            if not (day and first_day and closed < day >= first_day and 0 <= long <= MAX_COUNT >= short >= 0):
                break
            old = own.get(account) or known(account)
            if old is None and not _valid(_NAME, account):
                break
        except (LookupError, TypeError):
            break
        if (new := with_report(old, day, long, short)) is not old:
            if len(new[4]) > MOST_CHANGES:
                break
            own[account] = new
            if day > latest:
                latest = day
    for key, holdings in changed.items():
        ledger.put_all(key, holdings)
    if latest > date.min:
        book.note_positions_of(latest)
    return place


def _first_plain_day(listing: Listing) -> date | None:
    """The day from which a position says nothing about the terms that a series is in, or about its id."""
    link = listing.succession
    if listing.ended or (link and (link.held_from is None or link.has_lagged)):
        return None
    return max(adjusted_on(listing), listing.named_from or date.min, (link and link.held_from) or date.min)


def encode_payments(payments: Payments) -> Iterator[tuple[bytes, bytes]]:
    """The id and the JSON of each cash instruction."""
    cause, (reason, series_id, (each, currency), formula), contracts, value_date = payments
    stem = blake2b(cause.stem("cash", series_id).encode(), digest_size=16)
    middle = b'","underlying":%b,"action_id":%b,"reason":"%b","account":' % (
        _quoted(cause.underlying),
        _quoted(cause.action_id),
        reason.encode(),
    )
    series = b',"series_id":%b,"contracts":' % to_json(series_id)
    rate = f',"amount_per_contract":"{each:f}","amount":"'.encode()
    end = f'","currency":"{currency or ""}","value_date":"{value_date}"'.encode()
    end += b"}" if formula is None else b',"formula":%b}' % to_json(formula)
    # `str` is quicker, and uses no exponent for these.
    written = str if each.as_tuple().exponent in range(-6, 1) else plain
    for account, net in contracts:
        digest = stem.copy()
        digest.update(account.encode())
        own, amount = digest.hexdigest().encode(), written(EXACT.multiply(each, net)).encode()
        yield own, b'{"type":"cash_instruction","id":"%b%b%b%b%d%b%b%b' % (
            own, middle, _quoted(account), series, net, rate, amount, end
        )  # fmt: skip
