"""Settles which contract each id names, after a row of the list, an adjustment or a position has brought news.

| what upstream does on the ex-date | what exdate makes of it |
| --- | --- |
| keeps the id | nothing |
| lists the adjusted series, or its O-class, under a new id | a `succession` |
| gives an old id to other terms, or lists an ended id again | a claim that is taken up: see `claims` |
"""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta

from contracts.state import Claim, Ending, Listing
from handlers.book.step import Step
from handlers.kinds import ex_date_of
from handlers.reference import claims, lookalikes, position_days, series_ids, succession, vintage
from handlers.reference.terms import RENAMED, adjusted_on, has_moved
from handlers.timeline import trading


def freed_on(step: Step, listing: Listing) -> date | None:
    """The day from which its id may name another contract: the ex-date of the action that adjusted or ended it."""
    if listing.ended is None or listing.ended.reason == RENAMED:
        return day if (day := adjusted_on(listing)) > date.min else None
    book, key = step.book, listing.terms.series_id
    if has_moved(listing):
        # Only a share that trades on, beside its package, lists new series.
        return listing.ended.day if listing.terms.deliverable and book.underlying in listing.terms.components else None
    enders = (book.actions.get(name) for name, rows in book.undo.groups.items() if key in rows and not rows[key].after)
    day_or_none = max(filter(None, (ex_date_of(case.in_force) for case in enders if case)), default=None)
    return None if trading.settled_by(step) else day_or_none


def consider(step: Step, key: str) -> None:
    """Adopts a listing if it is plainly one adjusted contract under a new id, and follows up what that shows."""
    book, pending, seen = step.book, [key], set[str]()
    while pending:
        listing = book.series.get(pending.pop())
        if listing is None:
            continue
        claim, since = book.claims.get(listing.terms.series_id), None
        if (
            claim
            and not claim.before
            and (since := freed_on(step, listing))
            and vintage.claim_is_of(step, claim, since)
        ):
            if not listing.ended and listing.terms.series_id not in seen and lookalikes.is_claimed(step, listing):
                # A listing with its terms may have been taken for a twin, since both ids were in use.
                seen.add(listing.terms.series_id)
                pending += lookalikes.listed_with_terms(step, listing.terms)
                pending += lookalikes.claimed_with_terms(step, listing.terms)
            if listing.successor and not claim.is_sure and by_trading(step, listing, last_used(step, listing)):
                continue
        if claim and since and _is_borne_out(step, listing, claim, since):
            if later := claims.take_up(step, listing, claim, since):
                # The contract that lost the id may be one that was listed under another, and seemed a twin.
                pending += [*lookalikes.listed_with_terms(step, listing.terms), later.terms.series_id]
        elif old := _the_one(step, listing):
            succession.adopt(step, old, listing, is_stated=replaced_by(step, listing) is not None)
            pending += [old.terms.series_id, *_restore_replaced(step, adjusted_on(old))]


def _the_one(step: Step, new: Listing) -> Listing | None:
    if replaced_by(step, new):
        return stated_predecessor(step, new)
    found = lookalikes.candidates(step, new)
    return found[0] if len(found) == 1 else None


def replaced_by(step: Step, new: Listing) -> Listing | None:
    """The contract that `replaces` names, while it still goes on beside the new listing."""
    if not (name := new.terms.replaces) or new.succession or new.history or new.ended:
        return None
    latest = step.book.series.get(series_ids.key_on(step.book, name))
    eve = latest.named_from - timedelta(1) if latest and latest.named_from else None
    before = step.book.series.get(series_ids.key_on(step.book, name, eve)) if eve else None
    for old in filter(None, (before, latest)):
        is_there = old.ended is None or (old.ended.reason == RENAMED and old.successor is None)
        is_alike = (old.terms.kind, old.terms.expiry) == (new.terms.kind, new.terms.expiry)
        if is_there and is_alike and old is not new:
            return old
    return None


def stated_predecessor(step: Step, new: Listing) -> Listing | None:
    """That contract, once the action has run that gave it the new listing's terms, or nearly."""
    old = replaced_by(step, new)
    if old is None or (ex_date := adjusted_on(old)) == date.min:
        return None
    if lookalikes.is_same_contract(old.terms, new.terms):
        return old
    if new.terms.terms_date:
        return old if new.terms.terms_date <= ex_date else None
    is_named = old.keeps_id or (old.succession and old.succession.ex_date == ex_date)
    return None if is_named or lookalikes.is_much_later(new, ex_date) else old


def _is_borne_out(step: Step, holder: Listing, claim: Claim, since: date) -> bool:
    """Whether the list itself shows that the claim has the id from that day."""
    if not vintage.claim_is_of(step, claim, since):
        return False
    if holder.ended is None and lookalikes.is_same_contract(holder.terms, claim.row):
        return False
    if holder.ended and (claim.is_sure or has_moved(holder)):
        return claim.is_sure
    has_match = claim.row.replaces or lookalikes.candidates(step, claims.as_listing(claim, since))
    return bool(has_match and (claim.is_sure or holder.ended))


def last_used(step: Step, listing: Listing) -> date:
    """The last day of an open position, a price or an exercise under its id."""
    exercised = position_days.last_exercise_naming(step, listing.terms.series_id)
    return max(lookalikes.last_open(step, listing), lookalikes.last_priced(step, listing), exercised)


def _restore_replaced(step: Step, ex_date: date) -> list[str]:
    """Now that upstream is seen to rename, a higher version that put an old strike back under its id is a claim."""
    book, found = step.book, []
    for key in list(book.index(claims.REPLACING).places(True)) if book.claims.groups else ():
        claim, now = book.claims.rows()[key], book.series.get(key)
        if claim.before and now and adjusted_on(now) == adjusted_on(claim.before) == ex_date and not now.ended:
            succession.store(book, claim.before)
            book.claims.put(key, claim._replace(before=None))
            found += [key, *lookalikes.claimed_with_terms(step, claim.before.terms)]
    return found


def after_adjustment(step: Step, keys: Iterable[str], stated: Mapping[str, str] | None) -> dict[str, str]:
    """Finds the new ids of series that have just been adjusted, or have come from another book.

    Gives the new key of each for which that is certain.
    """
    book, keys = step.book, sorted(keys)
    if stated:
        _name(step, keys, stated)
    for key in keys:
        listing = book.series.rows()[key]
        if listing.ended is None and series_ids.is_superseded(book, listing):
            succession.store(book, listing._replace(ended=Ending(adjusted_on(listing), RENAMED)))
    own = set(keys)
    fresh = (key for key, x in book.series.rows().items() if lookalikes.may_be_new(x) and key not in own)
    for key in sorted({*fresh, *book.claims.rows()}):
        consider(step, key)
    heirs = ((key, book.series.get(book.series.rows()[key].successor or "")) for key in keys)
    return {key: heir.terms.series_id for key, heir in heirs if heir and heir.succession and _is_sure(heir)}


def _is_sure(heir: Listing) -> bool:
    return bool(heir.succession and heir.succession.is_certain) or not lookalikes.could_be_a_new_strike(heir.terms)


def _name(step: Step, keys: list[str], stated: Mapping[str, str]) -> None:
    """Lists each series under the id that the action gives it."""
    book = step.book
    for key in keys:
        old = book.series.rows()[key]
        new_id, ex_date = stated.get(series_ids.id_of(old)), adjusted_on(old)
        if new_id is None or new_id == series_ids.id_of(old) or old.successor or ex_date == date.min:
            continue
        new, row = book.series.get(series_ids.key_on(book, new_id)), old.terms.model_copy(update={"series_id": new_id})
        if new and lookalikes.is_fresh(step, new, ex_date) and new.terms.series_id not in keys:
            succession.adopt(step, old, new, is_stated=True)
            continue
        if new:
            claim = Claim(row.model_copy(update={"series_id": new.terms.series_id}), None)
            new = claims.take_up(step, new, claim, ex_date)
        else:
            new = Listing(row)
        if new:
            succession.adopt(step, book.series.rows()[key], new, is_stated=True, is_listed=False)


def before_reversal(step: Step, keys: Iterable[str]) -> dict[str, str]:
    """Lists adjusted series under their old ids again. Gives the key under which each was certain to go on."""
    book, keys, names = step.book, sorted(keys), dict[str, str]()
    for key in keys:
        old = book.series.get(key)
        heir = book.series.get(old.successor or "") if old else None
        if old and old.ended and old.ended.reason == RENAMED and (heir is None or succession.may_be_undone(book, heir)):
            names |= {key: heir.terms.series_id} if heir and _is_sure(heir) else {}
            succession.undo(step, old)
    for key in keys if not step.is_rerun else ():
        if (old := book.series.get(key)) and not old.successor:
            claims.put_back(step, old)
    return names


def by_trading(step: Step, holder: Listing, day: date) -> Listing | None:
    """Takes up the claim on an id that its contract has left, now that it is traded again.

    Until upstream has used a renamed contract's new id, trading under the old one shows only that it lags.
    """
    book, since = step.book, freed_on(step, holder)
    claim, heir = book.claims.get(holder.terms.series_id), book.series.get(holder.successor or "")
    if has_moved(holder):
        # This is more often a feed that has not yet taken up the new ISIN.
        return None
    has_left = heir is None or (heir.succession is not None and (heir.succession.own_from or date.max) <= day)
    if not (claim and since and since <= day and has_left):
        return None
    # A contract that kept its id would have had a price beside the new one's.
    has_paused = heir and lookalikes.first_priced(step, heir, since) < day <= lookalikes.first_priced(
        step, holder, since
    )
    if heir and not (has_paused or _is_sure(heir)) and not lookalikes.have_followed(step, holder, heir):
        return None
    # The row may first have come in a stale list, long before the contract.
    later = claims.take_up(step, holder, claim._replace(first_seen=vintage.seen_now(step, claim.row.market)), since)
    if later:
        consider(step, later.terms.series_id)
    return later and book.series.rows()[later.terms.series_id]


def after_report(step: Step, key: str, *, is_price: bool) -> None:
    """Takes an old id and its new one for two contracts, if both are in use on one day."""
    book, listing = step.book, step.book.series.rows()[key]
    old = (
        listing if listing.successor else book.series.get(listing.succession.predecessor if listing.succession else "")
    )
    heir = book.series.get(old.successor or "") if old else None
    link = heir and heir.succession
    if not (old and heir and link and link.own_from) or series_ids.is_superseded(book, old):
        return
    if book.claims.get(old.terms.series_id):
        consider(step, old.terms.series_id)
    if link.is_certain or series_ids.is_superseded(book, old):
        return
    is_priced = is_price and lookalikes.could_be_a_new_strike(old.terms)
    are_both_priced = is_priced and lookalikes.last_priced(step, old) >= lookalikes.first_priced(
        step, heir, link.ex_date
    )
    first_held = link.held_from or date.max
    if (are_both_priced or lookalikes.last_open(step, old) >= first_held) and succession.may_be_undone(book, heir):
        succession.undo(step, old, has_twin=True)
        consider(step, heir.terms.series_id)
