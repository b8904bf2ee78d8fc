"""Takes in a row of the list of series."""

from datetime import date, timedelta
from typing import Any

from contracts.reference import Series
from contracts.state import MAX_HISTORY, Claim, Listing, OClass, PastTerms, ReplacedTerms
from handlers.book import docket
from handlers.book.step import Refusal, Step
from handlers.kinds import component_of, ex_date_of
from handlers.lifecycle.reasons import Trait
from handlers.reference import claims, identity, lookalikes, series_ids, succession, vintage
from handlers.reference.terms import (
    KEPT_IF_OMITTED,
    RENAMED,
    adjusted_on,
    differences,
    ended_refusal,
    has_moved,
    moved_refusal,
    sent_version,
)
from handlers.timeline import trading
from handlers.timeline.action_order import applied_ratios

_NOT_OF_THE_CONTRACT = {"series_id", "underlying", "standard_lot_size"}


def receive_series(step: Step, message: Series) -> Refusal | None:
    """`message` has the key of the listing that now has its id."""
    book, key = step.book, message.series_id
    listing = book.series.get(key)
    if refusal := _receive_known(step, message, listing) if listing else _receive_new(step, message):
        return refusal
    if book.rejected_series.groups or book.unlisted.groups:
        series_id = series_ids.id_of(listing) if listing else key
        book.rejected_series.put(series_id, None)
        book.unlisted.put(series_id, None)
    return None


def is_renamed_contract(step: Step, message: Series) -> bool:
    """Whether a row under a new id is, or may be, an adjusted contract. It is then no new series of its class."""
    new = Listing(message, first_seen=vintage.seen_now(step, message.market))
    found = identity.stated_predecessor(step, new) if message.replaces else None
    return bool(found or lookalikes.candidates(step, new) or lookalikes.near_misses(step, new))


def _receive_new(step: Step, message: Series) -> Refusal | None:
    if refusal := _refuse_new(step, message):
        return refusal
    _store(step, message, None)
    return None


def _receive_known(step: Step, message: Series, listing: Listing) -> Refusal | None:
    if message.replaces and message.replaces in map(
        series_ids.without_day, step.book.with_predecessors(message.series_id)[1:]
    ):
        # A list may go on saying what it said for an earlier action.
        message = message.model_copy(update={"replaces": None})
    known, changed = listing.terms, differences(listing.terms, message)
    is_higher = message.version > known.version
    if listing.succession and lookalikes.is_same_contract(known, message) and not is_higher:
        # What it took over from its old id is no contradiction.
        changed = differences(known, message, but={"standard_lot_size", "o_class", "deliverable"})
    if has_moved(listing) and _is_new_standard_series(step, message, listing):
        claims.keep(step, message, is_sure=True)
        return None
    if message.version < sent_version(listing):
        # Upstream has sent a later version, unless it numbers each contract under the id afresh.
        if (message.terms_date or date.min) < (identity.freed_on(step, listing) or date.max):
            return None
    elif message.version >= known.version and (refusal := moved_refusal(listing, date.max)):
        return refusal
    if has_moved(listing):
        return None
    if changed and not is_higher and known.expiry <= step.days.closed < message.expiry:
        return _relist(step, message, listing, known.expiry + timedelta(1))
    if (since := identity.freed_on(step, listing)) and _is_claim(step, message, listing, since):
        return None
    if message.replaces and not (listing.succession or listing.ended or listing.history or changed):
        succession.store(step.book, listing._replace(terms=known.model_copy(update={"replaces": message.replaces})))
        return None
    if not is_higher:
        return _same_version(step, message, listing, changed)
    if listing.ended and not (changed and _was_settled(step, listing)):
        return ended_refusal(listing) if changed else None
    if refusal := _missed_action(step, message):
        return refusal
    before = listing.history[-1].terms if since and listing.history else known
    is_resized = message.strike and (message.strike, message.lot_size) != (known.strike, known.lot_size)
    is_other = _is_dated_later(message, listing) if message.terms_date else is_resized
    if is_other and message.strike in (before.strike, known.strike):
        # It may instead be another contract under a symbol that holds its strike.
        claims.keep(step, message, is_sure=True, before=listing)
    else:
        step.book.claims.put(known.series_id, None)
    _store(step, message, listing._replace(sent_version=None, keeps_id=since is not None))
    return None


def _is_new_standard_series(step: Step, row: Series, moved: Listing) -> bool:
    """Whether the row gives the id of a package that has moved to a new contract on the share alone."""
    since = identity.freed_on(step, moved)
    return since is not None and not row.deliverable and (row.terms_date or date.min) >= since


def _relist(step: Step, message: Series, listing: Listing, since: date) -> Refusal | None:
    """Lists a new contract under the id of one that has expired."""
    if refusal := _refuse_new(step, message):
        return refusal
    claim = Claim(message, vintage.seen_now(step, message.market))
    return None if claims.take_up(step, listing, claim, since) else _conflict(message, listing)


def _is_claim(step: Step, row: Series, listing: Listing, since: date) -> bool:
    """Keeps the row as a claim, if an action has freed its id and the row is not plainly of the same contract."""
    known, book = listing.terms, step.book
    is_dated, is_higher = (row.terms_date or date.min) >= since, row.version > known.version
    is_earlier = any(not differences(past.terms, row, but=_NOT_OF_THE_CONTRACT) for past in listing.history)
    is_now = lookalikes.is_same_contract(known, row) and not (is_earlier and differences(known, row))
    if listing.ended and listing.ended.reason != RENAMED:
        # Ended by the action. Without a date, a higher version with other terms corrects what was settled.
        if not is_dated and differences(known, row) and is_higher:
            return False
        claims.keep(step, row, is_sure=is_dated or is_higher or not is_now)
    elif is_now:
        heir = book.series.get(listing.successor or "")
        is_open = heir and heir.succession and not heir.succession.is_certain and succession.may_be_undone(book, heir)
        if is_open and lookalikes.could_be_a_new_strike(known) and not is_earlier:
            succession.undo(step, listing, keeps_id=True)
            identity.consider(step, listing.successor or "")
        return listing.ended is not None
    elif listing.ended:
        claims.keep(step, row, is_sure=is_dated or is_higher or not is_earlier)
    else:
        as_new = claims.as_listing(Claim(row, vintage.seen_now(step, row.market)), since)
        has_match = bool(row.replaces or lookalikes.candidates(step, as_new))
        has_old_strike = bool(
            listing.history and row.strike and row.strike == listing.history[-1].terms.strike != known.strike
        )
        if (is_higher and not (has_match and is_dated)) or not (is_earlier or has_match or has_old_strike):
            return False
        claims.keep(step, row, is_sure=is_dated or not is_earlier)
    return True


def _same_version(step: Step, message: Series, listing: Listing, changed: str) -> Refusal | None:
    """A row that is no later version repeats the series, or contradicts it."""
    book, known = step.book, listing.terms
    is_later = not changed and (message.terms_date or date.min) > max(
        known.terms_date or date.min, adjusted_on(listing)
    )
    if (
        message.strike == known.strike
        and not listing.ended
        and (is_later or claims.is_after_a_pending_action(step, message))
    ):
        if not changed or (message.strike and not differences(known, message, but={"lot_size", "standard_lot_size"})):
            claims.keep(step, message, is_sure=bool(message.terms_date or changed))
            return None
    elif not changed or (message.version < known.version and lookalikes.is_same_contract(known, message)):
        if listing.history and not listing.ended and not listing.keeps_id:
            succession.store(book, listing._replace(keeps_id=True))
            book.claims.put(known.series_id, None)
        return None
    is_stale = message.version < known.version and (listing.ended or _was_reversed(listing, message))
    return None if is_stale else _conflict(message, listing)


def _is_dated_later(row: Series, listing: Listing) -> bool:
    return (row.terms_date or date.min) > (listing.terms.terms_date or date.min)


def note_conflict(step: Step, row: Series) -> None:
    """Keeps a rejected row that has only another lot or deliverable. A late action may yet show it to be right."""
    row = series_ids.with_key(step.book, row)
    listing, others = step.book.series.get(row.series_id), {"lot_size", "standard_lot_size", "deliverable"}
    if listing and not listing.ended and row.strike and not differences(listing.terms, row, but=others):
        claims.keep(step, row, is_sure=True, was_rejected=True)


def _was_reversed(listing: Listing, row: Series) -> bool:
    """Whether the row has the terms of an adjustment that has since been undone or corrected."""
    return (row.strike, row.lot_size) in listing.reversed_terms


def _conflict(message: Series, listing: Listing) -> Refusal:
    known = listing.terms
    detail = (
        f"series {message.series_id} was sent with {differences(known, message)} as known in version {known.version}"
    )
    return Refusal("conflict", f"{detail}; a change needs a higher version")


def _was_settled(step: Step, listing: Listing) -> bool:
    """Whether a settlement ended the series. Its terms can then still be corrected, and the settlement run anew."""
    undone = (rows.get(listing.terms.series_id) for rows in step.book.undo.groups.values())
    return any(undo and not (undo.before or undo.after) for undo in undone)


def _refuse_new(step: Step, message: Series) -> Refusal | None:
    closed, stopped = _refuse_closed_class(step, message), trading.refuse_new_series(step)
    if (closed or stopped) and is_renamed_contract(step, message):
        closed = stopped = None
    return closed or step.too_old("expiry", message.expiry) or stopped or _missed_action(step, message)


def _refuse_closed_class(step: Step, message: Series) -> Refusal | None:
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
    return None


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
            name: getattr(listing.terms, name) for name in {"terms_date", *KEPT_IF_OMITTED} - message.model_fields_set
        }
    terms = message.model_copy(update=update)
    if terms.o_class and book.o_classes.get(terms.product_code) is None:
        book.o_classes.put(terms.product_code, OClass())
    book.note_market(terms.market)
    if listing is None:
        _store_new(step, Listing(terms, first_seen=vintage.first_seen(step, terms, terms.series_id)))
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


def _store_new(step: Step, listing: Listing) -> None:
    """It includes each action that has run, unless it first came before that action's cum day was closed."""
    book = step.book
    if book.actions.groups:
        is_resent = listing.first_seen != vintage.seen_now(step, listing.terms.market)
        missed = {case.event.id for case in vintage.actions_that_missed(step, listing)} if is_resent else set()
        applied = [(case.event.id, day) for case, day, _ in applied_ratios(step) if case.event.id not in missed]
        listing = listing._replace(listed_after=tuple(applied[-MAX_HISTORY:]))
        if missed:
            vintage.flag_actions_that_missed(step, listing)
    book.series.put(listing.terms.series_id, listing)


def _replaced(listing: Listing, new: Series, day: date | None) -> ReplacedTerms:
    """Notes the strike and lot that upstream is replacing.

    The strike in one version and the lot in the next are one replacement.
    """
    old, last = listing.terms, listing.replaced
    if last and (old.strike, old.lot_size) in ((last.strike, new.lot_size), (new.strike, last.lot_size)):
        return last._replace(day=day)
    return ReplacedTerms(old.strike, old.lot_size, day)
