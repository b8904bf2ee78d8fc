"""New series in a class whose volatilities are fixed (notice 07/027)."""

from collections.abc import Hashable
from datetime import date

from contracts.reference import Series
from contracts.state import FixedVolatility, Listing
from handlers.book.index import Indexing
from handlers.book.step import Refusal, Step
from handlers.reference import fixed_volatilities
from handlers.rules.surface import first_of_cycle
from handlers.takeover import volatilities
from handlers.timeline import offers


def _if_central(_group: str, _key: str, listing: Listing) -> list[tuple[Hashable, date]]:
    series = listing.terms
    is_central = series.book == "central" and series.kind != "future" and not listing.ended
    return [(_ALL, series.expiry), ((series.kind, series.strike), series.expiry)] if is_central else []


_ALL = "all"
_CENTRAL = Indexing("series", _if_central)


def refuse(step: Step, series: Series) -> Refusal | None:
    """Refuses a new option that the notice does not allow in a fixed class. Call it before the series is stored."""
    book = step.book
    fixing = book.fixing.get("")
    if fixing is None or series.kind == "future":
        return None
    if not series.exchange_decision:
        return Refusal(
            "needs_exchange_decision",
            f"offer {fixing.action_id} has fixed the class, so series {series.series_id} needs exchange_decision",
        )
    expiries = book.index(_CENTRAL).places((series.kind, series.strike))
    if series.book == "bclear" and not any(expiry > step.days.closed for expiry in expiries):
        return Refusal("no_central_series", f"the central order book has no {series.kind} with strike {series.strike}")
    return _refuse_expiry(step, series)


def _refuse_expiry(step: Step, series: Series) -> Refusal | None:
    """Refuses an expiry that section 2.4 does not allow.

    It may be beyond the longest only if the offer outlasts that, and only by one step of the cycle.
    """
    fixed, central = step.book.volatilities.rows(), step.book.index(_CENTRAL)
    listed = {*central.places(_ALL)}
    longest_first = (each.terms for each in central.last_first(_ALL))
    at_fixing = (each.expiry for each in longest_first if each.series_id in fixed and not fixed[each.series_id].is_new)
    if series.expiry in listed or series.expiry <= next(at_fixing, date.max):
        return None
    longest = max(listed)
    outlasting = [offer for offer in offers.cash_offers(step) if offer.offer_ends and offer.offer_ends > longest]
    months = sorted({first_of_cycle(longest, offer.expiry_cycle) for offer in outlasting})
    if (series.expiry.year, series.expiry.month) in months:
        return None
    why = f"only {months[0][0]}-{months[0][1]:02} may follow it" if months else "offer_ends is not after that"
    return Refusal("expiry_not_allowed", f"expiry {series.expiry} is not listed; the longest is {longest}, and {why}")


def give_volatility(step: Step, series: Series) -> Refusal | None:
    """Fixes a volatility for an option that has none yet.

    It is that of its parent or comparable central series, or else comes from the surface.
    """
    book = step.book
    fixed = book.volatilities.rows()
    if not book.fixing.groups or series.kind == "future" or series.series_id in fixed:
        return None
    parent = book.series.rows()[series.series_id].parent
    like = parent and book.successor_of(parent)
    if like is None and series.book == "bclear":
        alike = book.index(_CENTRAL).keys_at((series.kind, series.strike), series.expiry)
        same = [book.series.rows()[series_id].terms for series_id in alike if series_id in fixed]
        like = min(same, key=volatilities.precedence).series_id if same else None
    if like and like in fixed:
        taken = FixedVolatility(fixed[like].volatility, "comparable_series", is_source=False, is_new=True, like=like)
        fixed_volatilities.publish(step, series.series_id, taken, sources=[like])
        return None
    # A row that is only added is no source, unless it comes with a fixing or from another book.
    version = book.series.replacements + book.volatilities.replacements + book.fixing.version + book.links.version
    surface = book.cached("surface", version, lambda: volatilities.Surface(book, fixed))
    if not surface.covers(series):
        return Refusal("no_volatility", f"no {series.kind} was fixed; send a volatility for {series.series_id} first")
    volatilities.derive(step, surface, series, is_new=True)
    return None
