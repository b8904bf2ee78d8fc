"""The positions that a run acted on, kept with it: what its reversal pays back, whatever has been corrected since."""

from dataclasses import dataclass
from datetime import date
from hashlib import blake2b
from itertools import islice
from math import prod

from contracts.state import Contracts, Holding, Listing, UsedPositions
from handlers.book.book import Book
from handlers.book.step import Step
from handlers.reference import position_days
from handlers.reference.serving_day import serving_day
from handlers.rules import holdings

_PAGE_ACCOUNTS = 1000


def stored(book: Book, event_id: str, series_id: str, used: UsedPositions) -> UsedPositions:
    """Moves what would not fit one record to pages of its own."""
    if len(used.contracts) <= _PAGE_ACCOUNTS:
        return used
    rows = iter(used.contracts.items())
    first, *more = iter(lambda: dict(islice(rows, _PAGE_ACCOUNTS)), {})
    for number, page in enumerate(more):
        book.used_positions.put(f"{number} {series_id}", page, event_id)
    return used._replace(contracts=first, more_pages=len(more))


def contracts(book: Book, event_id: str, series_id: str, used: UsedPositions) -> Contracts:
    """Gives all the positions that a run acted on, in the terms of their own day."""
    pages = [book.used_positions.rows(event_id)[f"{number} {series_id}"] for number in range(used.more_pages)]
    return {account: pair for page in (used.contracts, *pages) for account, pair in page.items()}


def covers(used: UsedPositions, day: date) -> bool:
    """Whether a position of that day could have been among them."""
    return day <= used.day or day < (used.wanted.ex_date or date.min)


def as_they_stand(step: Step, event_id: str, listing: Listing, used: UsedPositions) -> Contracts:
    """What the run would be given now. A position that is no longer kept has not changed."""
    day = serving_day(step, listing, used.wanted)
    now = position_days.open_contracts(position_days.on_day(step, listing, day))
    if unknown := set(position_days.not_kept(step, listing, day)):
        then = contracts(step.book, event_id, listing.terms.series_id, used)
        now = {name: pair for name, pair in now.items() if name not in unknown}
        now |= {name: pair for name, pair in then.items() if name in unknown}
    return dict(sorted(now.items()))


@dataclass(frozen=True, eq=False)
class _Used:
    contracts: Contracts
    digest: int


def difference(step: Step, event_id: str, listing: Listing, used: UsedPositions) -> str | None:
    """A digest of `as_they_stand`, or None if that is what the run had.

    It is a sum over the accounts, so that a corrected row changes it without a look at the others.
    """
    book, series = step.book, listing.terms

    def as_used() -> _Used:
        then = contracts(book, event_id, series.series_id, used)
        return _Used(then, sum(_digest(account, *pair) for account, pair in then.items()))

    then = book.cached(("used", event_id, series.series_id), book.undo.version + book.used_positions.version, as_used)
    day = serving_day(step, listing, used.wanted)
    snapshot = position_days.snapshot_day(step, series.market, day)
    multipliers = tuple((past.until, past.multiplier) for past in listing.history if past.until <= day)
    forgotten = position_days.days_in_doubt(step, listing, day), book.header.positions_from
    totals = book.positions.totals(series.series_id, _digest_now, then, day, snapshot, multipliers, *forgotten)
    now = sum(total for _, total in totals.values())
    return None if now == then.digest else f"{now:x}"


def _digest_now(
    account: str,
    held: Holding,
    then: _Used,
    day: date,
    snapshot: date,
    multipliers: tuple[tuple[date, int], ...],
    days_in_doubt: frozenset[date],
    kept_from: date | None,
) -> tuple[None, int]:
    if days_in_doubt and not any(position_days.is_kept(held, each, kept_from) for each in days_in_doubt):
        return None, _digest(account, *then.contracts.get(account, (0, 0)))
    report = holdings.last_report(held, day)
    if report is None or report.day < snapshot:
        return None, 0
    factor = prod(multiplier for ex_date, multiplier in multipliers if report.day < ex_date)
    return None, _digest(account, report.long * factor, report.short * factor)


def _digest(account: str, long: int, short: int) -> int:
    return (
        int.from_bytes(blake2b(f"{long} {short} {account}".encode(), digest_size=16).digest()) if long or short else 0
    )


def bring_back(step: Step, event_id: str, listing: Listing, used: UsedPositions) -> None:
    """Restores the forgotten positions that a run acted on.

    It precedes a reversal, since the run that may follow needs that day's positions again.
    """
    book, series_id = step.book, listing.terms.series_id
    then = contracts(book, event_id, series_id, used)
    for account in position_days.not_kept(step, listing, used.day):
        held = holdings.with_report(book.positions.get(series_id, account), used.day, *then.get(account, (0, 0)))
        book.positions.put(series_id, account, held)
    if then and not sum(long - short for long, short in then.values()):
        book.balanced.put(series_id, True)
