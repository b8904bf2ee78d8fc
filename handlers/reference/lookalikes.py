"""Finds the adjusted contracts that a newly listed series could be."""

from collections.abc import Hashable, Iterator
from datetime import date, timedelta
from decimal import Decimal

from contracts.reference import Series
from contracts.state import Claim, Listing
from handlers.book.index import Indexing
from handlers.book.step import Step
from handlers.reference import position_days, position_totals, vintage
from handlers.reference.terms import RENAMED, adjusted_on
from handlers.reference.vintage import Vintage
from handlers.rules import holdings, lots
from handlers.rules.baskets import Basket

# A feed may lag. After this long, though, one that has used the old id has shown that it keeps it.
_LONGEST_LAG = timedelta(days=7)


def family(series: Series) -> Hashable:
    """All of a contract's terms but its strike, and none of its names."""
    basket = series.deliverable and Basket.of(series).rounded()
    is_plain = not basket or (basket.shares, basket.cash) == ({series.underlying: series.lot_size}, Decimal(0))
    shares = None if is_plain or not basket else (frozenset(basket.shares.items()), basket.cash)
    contract = series.market, series.book, series.kind, series.expiry, series.exercise_style, series.delivery
    return *contract, series.currency, series.lot_size, shares


def is_same_contract(one: Series, other: Series) -> bool:
    return one.strike == other.strike and family(one) == family(other)


def _if_adjusted(_group: str, _key: str, listing: Listing) -> list[tuple[Hashable, Decimal]]:
    is_there = listing.ended is None or listing.ended.reason == RENAMED
    is_adjusted = is_there and (listing.history or listing.created) and adjusted_on(listing) > date.min
    return [(family(listing.terms), listing.terms.strike or Decimal(0))] if is_adjusted else []


_ADJUSTED = Indexing("series", _if_adjusted)
_UNADJUSTED = Indexing[Listing](
    "series", lambda _, key, x: [] if x.history or x.created or x.ended else [((family(x.terms), x.terms.strike), key)]
)
_CLAIMED = Indexing[Claim]("claims", lambda _, key, claim: [((family(claim.row), claim.row.strike), key)])


def listed_with_terms(step: Step, series: Series) -> list[str]:
    """The keys of the series that were listed with just these terms, and that no action has changed."""
    return [*step.book.index(_UNADJUSTED).places((family(series), series.strike))]


def claimed_with_terms(step: Step, series: Series) -> list[str]:
    return [*step.book.index(_CLAIMED).places((family(series), series.strike))]


def could_be_a_new_strike(series: Series) -> bool:
    return series.lot_size == series.standard_lot and not (series.o_class or series.deliverable)


def with_terms(step: Step, series: Series, *, ticks: int = 0) -> Iterator[Listing]:
    """The other adjusted listings that have these terms, but for a strike that is so many ticks higher."""
    book = step.book
    if not (book.actions.groups or book.links.groups) or not (index := book.index(_ADJUSTED)).labels:
        return
    if (ticks and series.strike is None) or not index.count(label := family(series)):
        return
    tick = lots.strike_step(series, step.rules(step.days.closed, series.market))
    for key in list(index.keys_at(label, (series.strike or 0) + ticks * tick)):
        if key != series.series_id:
            yield book.series.rows()[key]


def candidates(step: Step, new: Listing, *, ticks: int = 0) -> list[Listing]:
    """The adjusted contracts that the listing may be under a new id. A product code that fits tells several apart."""
    found = [old for old in with_terms(step, new.terms, ticks=ticks) if not old.successor and _may_be(step, old, new)]
    if same := [old for old in found if old.terms.product_code == new.terms.product_code]:
        return [old for old in same if old.terms.o_class == new.terms.o_class] or same
    # Only an O-class must have a code of its own.
    return (
        [old for old in found if old.created == adjusted_on(old)]
        or [old for old in found if old.terms.o_class == new.terms.o_class]
        or found
    )


def is_claimed(step: Step, old: Listing) -> bool:
    """Whether its id has been listed with other terms since its last adjustment, and not with its own."""
    claim = None if old.keeps_id else step.book.claims.get(old.terms.series_id)
    if claim is None or claim.before or is_same_contract(old.terms, claim.row):
        return False
    return (ex_date := adjusted_on(old)) > date.min and vintage.claim_is_of(step, claim, ex_date)


def near_misses(step: Step, new: Listing) -> list[Listing]:
    return [old for ticks in (-1, 1) for old in candidates(step, new, ticks=ticks) if not old.keeps_id]


def is_fresh(step: Step, new: Listing, ex_date: date) -> bool:
    """Whether it was listed in the terms of that ex-date, and nothing has happened to it since."""
    if new.created or new.succession or not _is_untouched(new) or any(past.action_id for past in new.history):
        return False
    if new.history and new.history[-1].until >= ex_date:
        return False
    return vintage.of(step, new, ex_date) in (Vintage.NEW, Vintage.ASSUMED_OLD)


def _is_untouched(listing: Listing) -> bool:
    """An O-class that was delisted as empty may only have lacked the positions of its old id."""
    return listing.ended is None or listing.ended.reason == "no_open_interest"


def is_listed_for(step: Step, listing: Listing, ex_date: date) -> bool:
    """Whether it surely came with that ex-date, and is no older class that a first load brought."""
    is_about_then = listing.terms.terms_date in (None, ex_date) and bool(listing.first_seen or listing.terms.terms_date)
    return is_about_then and is_fresh(step, listing, ex_date) and vintage.of(step, listing, ex_date) is Vintage.NEW


def _may_be(step: Step, old: Listing, new: Listing) -> bool:
    ex_date = adjusted_on(old)
    was_it = new.was and new.was[0] == old.terms.series_id and not (new.history or new.ended)
    if not (was_it or is_fresh(step, new, ex_date)):
        return False
    if old.succession and old.succession.ex_date == ex_date and (new.terms.terms_date or ex_date) > ex_date:
        # It has had its new id for that action, and this row is of a later one.
        return False
    if old.ended or (old.created == ex_date and not old.succession):
        return True
    if is_claimed(step, old) and (
        step.book.claims.rows()[old.terms.series_id].is_sure or have_followed(step, old, new)
    ):
        return True
    if old.has_twin or are_both_held(step, old, new):
        return False
    if not could_be_a_new_strike(old.terms):
        return True
    last_use = max(last_open(step, old), last_priced(step, old))
    is_priced_beside = last_priced(step, old) >= first_priced(step, new, ex_date)
    return not (old.keeps_id or is_priced_beside or (is_much_later(new, ex_date) and last_use >= ex_date))


def is_much_later(new: Listing, ex_date: date) -> bool:
    return new.first_seen is not None and new.first_seen.closed > ex_date + _LONGEST_LAG


def may_be_new(listing: Listing) -> bool:
    """Whether anything about it could show that it came with an action."""
    return bool(listing.first_seen or listing.terms.terms_date or listing.terms.replaces)


def have_followed(step: Step, old: Listing, new: Listing) -> bool:
    """Whether the cum day's holders are found under the new id, or there were none.

    One that goes on with just its old position under the old id, and has another under the new, shows two contracts.
    """
    book, ex_date, key = step.book, adjusted_on(old), new.terms.series_id
    was_held = is_found = has_stayed = False
    for account, held in book.positions.accounts(old.terms.series_id).items():
        if not any(carried := position_days.contracts_on(old, holdings.until(held, ex_date), ex_date)):
            continue
        own = book.positions.get(key, account)
        there = own and holdings.first_report(own, book.own_reports.get(account, key) or ex_date)
        if there and there[1:3] == carried:
            return True
        here = holdings.first_report(held, ex_date)
        was_held, is_found = True, is_found or bool(there and any(there[1:3]))
        has_stayed |= bool(here and here[1:3] == carried)
    return not was_held or (is_found and not has_stayed)


def are_both_held(step: Step, old: Listing, new: Listing) -> bool:
    """Whether the old id still had an open position on a day when the new one had had any."""
    return last_open(step, old) >= position_totals.first_reported(step, new, adjusted_on(old) - timedelta(1))


def last_open(step: Step, listing: Listing) -> date:
    return position_totals.last_reported_open(step, listing, step.latest_plausible)


def last_priced(step: Step, listing: Listing) -> date:
    return max(_priced_days(step, listing), default=date.min)


def first_priced(step: Step, listing: Listing, since: date) -> date:
    return min((day for day in _priced_days(step, listing) if day >= since), default=date.max)


def _priced_days(step: Step, listing: Listing) -> Iterator[date]:
    key = listing.terms.series_id
    return (date.fromisoformat(day) for day, prices in step.book.series_prices.groups.items() if key in prices)
