"""What a listing says: the terms in force on a day, and how the series has moved or ended."""

from collections.abc import Set
from datetime import date
from typing import Any

from contracts.reference import Series, SeriesTerms
from contracts.state import Listing, PastTerms
from handlers.book.step import Refusal, Step
from handlers.rules.baskets import Basket
from handlers.rules.rounding import EXACT

RENAMED = "renamed"
"""The end of a listing whose contract goes on under another id, or whose id has gone to another contract."""

# A resend may leave these out, or set them for its own ends, without meaning other terms.
_NOT_TERMS = {"terms_date", "exchange_decision", "version"}
KEPT_IF_OMITTED = {"o_class", "deliverable", "lepo", "strike_decimals", "price_decimals"}
_ONLY_IF_GIVEN = {"standard_lot_size", *KEPT_IF_OMITTED}


def differences(known: Series, sent: Series, but: Set[str] = frozenset()) -> str:
    """Names each term that differs: first as it was sent, and then as it is known."""
    ignored = _NOT_TERMS | but | (_ONLY_IF_GIVEN - sent.model_fields_set)
    return ", ".join(
        f"{name} {new}, not {old}"
        for name in SeriesTerms.model_fields
        if name not in ignored and (new := getattr(sent, name)) != (old := getattr(known, name))
    )


def terms_used(step: Step, listing: Listing, day: date = date.max) -> Series:
    """The terms in force on that day, for a rule that pays on them."""
    series = terms_on(listing, day)
    step.read("terms", "" if day == date.max else day.isoformat(), figures_of(series), series.series_id)
    return series


def figures_of(series: Series) -> str:
    """Text that is equal for terms that pay the same."""
    strike = f"{series.strike.normalize(EXACT):f}" if series.strike else ""
    text = f"{series.kind} {strike} {series.lot_size.normalize(EXACT):f} {series.currency} {series.delivery}"
    return f"{text} {Basket.of(series).rounded()}" if series.deliverable else text


def terms_on(listing: Listing, day: date) -> Series:
    return next((past.terms for past in listing.history if day < past.until), listing.terms)


def sent_version(listing: Listing) -> int:
    return listing.terms.version if listing.sent_version is None else listing.sent_version


def adjusted_on(listing: Listing) -> date:
    """The ex-date of the last action that adjusted or created the series."""
    return max([listing.created or date.min, *(past.until for past in listing.history if past.action_id)])


def has_moved(listing: Listing) -> bool:
    return listing.ended is not None and listing.ended.reason == "moved"


def has_left(listing: Listing, underlying: str, day: date) -> bool:
    """Whether that share's event of that day would miss it. A package follows its components wherever it is."""
    is_reached = listing.ended and listing.ended.day < day and underlying in listing.terms.components
    return has_moved(listing) and not is_reached


def came_from(listing: Listing, underlying: str) -> bool:
    return any(past.terms.underlying == underlying for past in listing.history)


def arrival_on(listing: Listing, ex_date: date) -> PastTerms | None:
    """The move that brought the series to its ISIN, if it went ex on that day."""
    moves = (past for past in listing.history if past.terms.underlying != listing.terms.underlying)
    return next((past for past in moves if past.until == ex_date == listing.terms.terms_date), None)


def moved_refusal(listing: Listing, day: date) -> Refusal | None:
    """Gives the refusal for a message of that day that names a series under the ISIN that it has left."""
    ended, series = listing.ended, listing.terms
    if ended is None or ended.reason != "moved" or day < ended.day:
        return None
    return Refusal("underlying_changed", f"series {series.series_id} belongs to {series.underlying} from {ended.day}")


def ended_refusal(listing: Listing) -> Refusal | None:
    if listing.ended is None:
        return None
    reason = "o_class_closed" if listing.ended.reason in ("no_open_interest", "reversal") else "underlying_delisted"
    return Refusal(
        reason, f"series {listing.terms.series_id} was delisted on {listing.ended.day} ({listing.ended.reason})"
    )


def fields_of(series: Series) -> dict[str, Any]:
    return {name: getattr(series, name) for name in SeriesTerms.model_fields}
