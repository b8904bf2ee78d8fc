"""O-classes (notice 07-004, section 3): the shares in excess of the standard lot get a class of their own."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain, count

from contracts.outputs import SeriesCreated, SeriesDelisted
from contracts.reference import Series
from contracts.state import Contracts, Ending, Listing, OClass, Undo
from handlers.book import docket
from handlers.book.ids import Cause, make_id
from handlers.book.step import Step
from handlers.kinds import ex_date_of
from handlers.reference import lookalikes, position_days, position_totals, rejected_positions, series_ids, snapshots
from handlers.reference.terms import fields_of
from handlers.rules import holdings


def series_id_of(parent: Series, code: str) -> str:
    return f"{series_ids.without_day(parent.series_id)}-{code}"


def choose_codes(step: Step, parents: Sequence[Series], wanted: str | None, ex_date: date) -> dict[str, str]:
    """A free code for each parent product: the one wanted or ABCO, then ABCO2, ABCO3 and so on."""
    # Upstream may have listed the O-class already.
    in_use = {
        key: row
        for key, row in step.book.series.rows().items()
        if not (row.ended and row.ended.reason == "reversal")
        if not (row.terms.o_class and lookalikes.is_listed_for(step, row, ex_date))
    }
    taken = {listing.terms.product_code for listing in in_use.values()}
    codes: dict[str, str] = {}
    for product in sorted({parent.product_code for parent in parents}):
        stem = wanted or f"{product}O"
        own = [parent for parent in parents if parent.product_code == product]
        codes[product] = next(
            code
            for code in chain([stem], (f"{stem}{number}" for number in count(2)))
            if code not in taken and not any(series_id_of(parent, code) in in_use for parent in own)
        )
        taken.add(codes[product])
    return codes


def create(step: Step, cause: Cause, parent: Series, code: str, lot: Decimal, ex_date: date) -> str:
    """Lists the O-class series of a parent that is already adjusted."""
    book, series_id = step.book, series_id_of(parent, code)
    reversed_before = book.series.get(series_id)
    version = reversed_before.terms.version + bool(reversed_before.ended) if reversed_before else 0
    terms = parent.model_copy(
        update={"series_id": series_id, "product_code": code, "lot_size": lot, "o_class": True, "version": version}
    )
    book.series.put(series_id, Listing(terms, parent=parent.series_id, created=ex_date, sent_version=0))
    book.undo.put(series_id, Undo(before=None, after=terms), cause.action_id)
    if book.o_classes.get(code) is None:
        book.o_classes.put(code, OClass(action_id=cause.action_id, ex_date=ex_date))
    step.outputs.append(
        SeriesCreated(
            id=cause.id("series", series_id),
            action_id=cause.action_id,
            parent_series_id=parent.series_id,
            effective_date=ex_date,
            **fields_of(terms),
        )
    )
    return series_id


def mirror(step: Step, parent: Listing, series_id: str, contracts: Contracts, day: date) -> None:
    """Gives each account the contracts that it had in the parent on that day."""
    book, market = step.book, parent.terms.market
    reports, unreported = position_days.on_day(step, parent, day), []
    if (
        step.policy.positions == "snapshots"
        and position_totals.last_reported(step, book.series.rows()[series_id], date.max) <= day
    ):
        # A snapshot that was taken before the class existed says nothing about it.
        last = max(
            step.shared.days_of(market).closed, position_totals.last_reported(step, parent, step.latest_plausible)
        )
        unreported = [day + timedelta(days) for days in range(1, (last - day).days + 1)]
    for account, pair in contracts.items():
        days = holdings.by_day(book.positions.get(series_id, account))
        days |= dict.fromkeys([reports[account].day, *unreported], pair)
        book.positions.put(series_id, account, holdings.packed(days))
    if contracts and not position_days.net(reports):
        book.balanced.put(series_id, True)


def delist_unused(step: Step) -> None:
    """At a day close, delists each O-class in which no series has open interest."""
    book, day = step.book, step.days.closed
    if not book.o_classes.groups:
        return
    classes: dict[str, list[Listing]] = defaultdict(list)
    for listing in book.alive(day):
        if listing.terms.o_class:
            classes[listing.terms.product_code].append(listing)
    for code, listings in sorted(classes.items()):
        o_class = book.o_classes.get(code) or OClass()
        # Before any position is reported, the open interest of a loaded class is unknown, not zero.
        is_judged = day >= o_class.ex_date if o_class.ex_date else book.header.positions_date is not None
        if (
            is_judged
            and not _is_listed_ahead(step, listings, day)
            and not any(_is_in_use(step, listing, day) for listing in listings)
            and _is_sure(step, listings, day)
        ):
            for listing in listings:
                _delist(step, listing, o_class, day)


def _is_listed_ahead(step: Step, listings: Sequence[Listing], day: date) -> bool:
    """Whether upstream has listed the class for an ex-date that is still to come, or whose action has yet to run."""
    pending = [ex_date_of(case.event) for case in docket.open_with_ex_date_by(step.book, step.latest_plausible)]
    return any(
        (each.terms.terms_date or day) > day or any(x and lookalikes.is_listed_for(step, each, x) for x in pending)
        for each in listings
        if not each.created
    )


def _is_in_use(step: Step, listing: Listing, day: date) -> bool:
    """Whether a series that outlives `day` has open interest or a later report.

    A position dated after `day` shows that upstream still counts the series.
    """
    series = listing.terms
    if series.expiry <= day:
        return False
    is_reported_later = any(held.day > day for held in step.book.positions.accounts(series.series_id).values())
    return is_reported_later or position_days.has_open_interest(position_days.on_day(step, listing, day))


def _is_sure(step: Step, listings: Sequence[Listing], day: date) -> bool:
    """Whether the class's positions of that day are known to be complete.

    A delisting cannot be undone, so the class stays while its positions may be incomplete.
    """
    market = listings[0].terms.market
    return step.days_in(market).closed >= step.day_in(market, day) and not (
        snapshots.missing(step, market, day)
        or any(rejected_positions.outstanding(step, each, day) for each in listings)
    )


def _delist(step: Step, listing: Listing, o_class: OClass, day: date) -> None:
    book, series = step.book, listing.terms
    if series.expiry == day:
        return  # It expires tonight, and its exercises are still to come.
    book.series.put(series.series_id, listing._replace(ended=Ending(day=day, reason="no_open_interest")))
    step.outputs.append(
        SeriesDelisted(
            id=make_id(book.underlying, "no_open_interest", series.series_id, str(series.version), day.isoformat()),
            underlying=book.underlying,
            action_id=o_class.action_id,
            series_id=series.series_id,
            reason="no_open_interest",
            effective_date=day,
        )
    )
