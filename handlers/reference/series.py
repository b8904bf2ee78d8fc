"""Series: taking them in, and finding the terms in force on a day."""

from collections.abc import Set
from datetime import date
from typing import Any

from contracts.reference import Series, SeriesTerms
from contracts.state import MAX_HISTORY, Listing, OClass, PastTerms, ReplacedTerms
from handlers.book import docket
from handlers.book.step import Refusal, Step
from handlers.kinds import component_of, ex_date_of
from handlers.lifecycle.reasons import Trait
from handlers.rules.baskets import Basket
from handlers.rules.rounding import EXACT
from handlers.timeline import trading
from handlers.timeline.action_order import applied_ratios

# A resend may leave these out, or set them for its own ends, without meaning other terms.
_NOT_TERMS = {"terms_date", "exchange_decision", "version"}
_KEPT_IF_OMITTED = {"o_class", "deliverable", "lepo", "strike_decimals", "price_decimals"}
_ONLY_IF_GIVEN = {"standard_lot_size", *_KEPT_IF_OMITTED}


def receive_series(step: Step, message: Series) -> Refusal | None:
    listing = step.book.series.get(message.series_id)
    if listing is None:
        refusal = _refuse_new(step, message)
        if refusal is None:
            _store(step, message, None)
        return refusal
    if message.version < listing.terms.version:
        return None
    if refusal := moved_refusal(listing, date.max):
        return refusal
    changed = differences(listing.terms, message)
    if message.version == listing.terms.version:
        detail = f"series {message.series_id} is known in version {message.version} with other terms ({changed})"
        return Refusal("conflict", f"{detail}; a change needs a higher version") if changed else None
    if listing.ended and not (changed and _was_settled(step, listing)):
        return ended_refusal(listing) if changed else None
    if refusal := _missed_action(step, message):
        return refusal
    _store(step, message, listing)
    return None


def _was_settled(step: Step, listing: Listing) -> bool:
    """Whether a settlement ended the series. Its terms can then still be corrected, and the settlement run anew."""
    undone = (rows.get(listing.terms.series_id) for rows in step.book.undo.groups.values())
    return any(undo and not (undo.before or undo.after) for undo in undone)


def differences(known: Series, sent: Series, but: Set[str] = frozenset()) -> str:
    ignored = _NOT_TERMS | but | (_ONLY_IF_GIVEN - sent.model_fields_set)
    return ", ".join(
        f"{name} {new}, not {old}"
        for name in SeriesTerms.model_fields
        if name not in ignored and (new := getattr(sent, name)) != (old := getattr(known, name))
    )


def _refuse_new(step: Step, message: Series) -> Refusal | None:
    o_class = step.book.o_classes.get(message.product_code)
    # An O-class from before exdate is loaded series by series, each marked as such.
    if o_class and (o_class.action_id or not message.o_class):
        return Refusal(
            "o_class_closed", f"product_code {message.product_code} is an O-class, which takes no new series"
        )
    # The same goes for a package from before exdate.
    is_made = step.book.package_classes.get(message.product_code)
    if is_made or (is_made is not None and not message.deliverable):
        detail = f"product_code {message.product_code} is the class of a package, which takes no new series"
        return Refusal("package_closed", f"{detail}; list the standard class under another code")
    return step.too_old("expiry", message.expiry) or trading.refuse_new_series(step) or _missed_action(step, message)


def _missed_action(step: Step, message: Series) -> Refusal | None:
    if message.terms_date is None:
        return None
    gone_ex = [*docket.applied(step.book), *docket.with_trait(step.book, Trait.FOUND_NO_SERIES)]
    for case in sorted(gone_ex, key=lambda case: case.arrival):
        event = case.in_force
        ex_date = ex_date_of(event)
        if (component := component_of(event)) and component not in message.components:
            continue
        if ex_date and message.terms_date < ex_date <= message.expiry:
            return Refusal(
                "after_adjustment",
                f"terms_date {message.terms_date} is before {ex_date}, when {event.id} went ex; "
                "send the series in its adjusted terms",
            )
    return None


def _store(step: Step, message: Series, listing: Listing | None) -> None:
    book = step.book
    update: dict[str, Any] = {"standard_lot_size": message.standard_lot}
    if listing:
        update |= {
            name: getattr(listing.terms, name) for name in {"terms_date", *_KEPT_IF_OMITTED} - message.model_fields_set
        }
    terms = message.model_copy(update=update)
    if terms.o_class and book.o_classes.get(terms.product_code) is None:
        book.o_classes.put(terms.product_code, OClass())
    book.note_market(terms.market)
    if listing is None:
        applied = [(case.event.id, day) for case, day, _ in applied_ratios(step)] if book.actions.groups else []
        book.series.put(terms.series_id, Listing(terms, listed_after=tuple(applied[-MAX_HISTORY:])))
        return
    old = listing.terms
    since = max([old.terms_date or date.min, *(past.until for past in listing.history)])
    if terms.terms_date and terms.terms_date > since and differences(old, terms):
        listing = listing.succeeded(terms, PastTerms(until=terms.terms_date, terms=old))
    if (old.strike, old.lot_size, old.deliverable) != (terms.strike, terms.lot_size, terms.deliverable):
        listing = listing._replace(replaced=_replaced(listing, terms, step.days.stamp))
    book.series.put(terms.series_id, listing._replace(terms=terms))
    if book.unmet and terms.model_copy(update={"version": old.version}).__dict__ != old.__dict__:
        book.unmet.note_new_terms(terms.series_id)


def _replaced(listing: Listing, new: Series, day: date | None) -> ReplacedTerms:
    """Notes the strike and lot that upstream is replacing.

    The strike in one version and the lot in the next are one replacement.
    """
    old, last = listing.terms, listing.replaced
    if last and (old.strike, old.lot_size) in ((last.strike, new.lot_size), (new.strike, last.lot_size)):
        return last._replace(day=day)
    return ReplacedTerms(old.strike, old.lot_size, day)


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
