"""Where the facts leave open which contract an id names. Whatever would use such a series is stopped."""

from collections.abc import Iterable
from datetime import date, timedelta

from contracts.state import Claim, Listing
from handlers.book.calculation import listed
from handlers.book.step import Step
from handlers.reference import claims, identity, lookalikes, position_days, position_totals, series_ids, vintage
from handlers.reference.terms import RENAMED, adjusted_on, differences


def among(step: Step, keys: Iterable[str], day: date | None) -> dict[str, str]:
    """By key, what is in doubt about those series. With a day, also the contracts that then had no id at all."""
    book = step.book
    if not (book.actions.groups or book.links.groups):
        return {}
    ended = (x for x in book.series.rows().values() if x.ended and x.ended.reason == RENAMED and not x.successor)
    nameless = sorted(x.terms.series_id for x in ended if x.terms.expiry >= day) if day else []
    return {key: found for key in (*keys, *nameless) if (found := about(step, book.series.rows()[key]))}


def about(step: Step, listing: Listing) -> str | None:
    """Says what is in doubt, and names both contracts."""
    key = listing.terms.series_id
    if listing.ended and listing.ended.reason == RENAMED:
        return _about_old_id(step, listing)
    link = listing.succession
    if link and not link.own_from and (found := _about_reuse(step, step.book.series.get(link.predecessor))):
        return found
    claim = step.book.claims.get(key)
    since = (
        identity.freed_on(step, listing)
        if claim and claim.is_sure and not (claim.before or claim.was_rejected)
        else None
    )
    if (
        claim
        and since
        and vintage.claim_is_of(step, claim, since)
        and not claims.is_after_a_pending_action(step, claim.row)
    ):
        is_earlier = any(not differences(past.terms, claim.row, but={"underlying"}) for past in listing.history)
        if not (is_earlier or lookalikes.is_same_contract(listing.terms, claim.row)):
            return f"{key} was adjusted, and is now listed with other terms ({differences(listing.terms, claim.row)})"
    if claim and (found := _about_lone_claim(step, listing, claim)):
        return found
    if listing.was and position_totals.has_open_interest(step, listing, step.days.closed):
        return f"{key} was the new id of {listing.was[0]} until its action was reversed, and still has positions"
    if listing.history or listing.succession or not lookalikes.may_be_new(listing):
        return None
    if replaced := identity.replaced_by(step, listing):
        return f"{key} replaces {replaced.terms.series_id}, which no action has yet adjusted to its terms"
    if len(exact := lookalikes.candidates(step, listing)) > 1:
        return f"{key} has the adjusted terms of both {listed([each.terms.series_id for each in exact], ' and ')}"
    if near := lookalikes.near_misses(step, listing):
        old, strike = near[0].terms, listing.terms.strike
        return f"{key} has the strike {strike:f}, one tick from the {old.strike:f} of adjusted {old.series_id}"
    return _about_rival(step, listing)


def _about_old_id(step: Step, old: Listing) -> str | None:
    key, before = old.terms.series_id, old.history[-1].terms if old.history else None
    if old.successor is None:
        is_held = position_totals.has_open_interest(step, old, adjusted_on(old) - timedelta(1))
        return f"the contract that was {key} has open positions, but its id has gone to another" if is_held else None
    if before and before.strike != old.terms.strike and not series_ids.is_superseded(step.book, old):
        as_symbol = old.terms.model_copy(update={"strike": before.strike})
        if other := next((x for x in lookalikes.with_terms(step, as_symbol) if not (x.successor or x.keeps_id)), None):
            return f"{key} has become {old.successor}, and its old strike is now that of {other.terms.series_id}"
    return _about_reuse(step, old)


def _about_lone_claim(step: Step, holder: Listing, claim: Claim) -> str | None:
    """An id is traded, and is listed with the adjusted terms of the next rung, up to one that is listed no more.

    A stale list would have that one's id too.
    """
    ex_date, seen = adjusted_on(holder), {holder.terms.series_id}
    if claim.was_rejected or not lookalikes.is_claimed(step, holder):
        return None
    if identity.last_used(step, holder) < ex_date:
        return None
    while found := lookalikes.candidates(step, claims.as_listing(claim, ex_date)):
        key = found[0].terms.series_id
        if key in seen or (above := step.book.claims.get(key)) is None:
            is_left = key not in seen and identity.last_used(step, found[0]) < ex_date
            return f"{holder.terms.series_id} is listed as if it had taken over from {key}" if is_left else None
        seen.add(key)
        claim = above
    return None


def _about_reuse(step: Step, old: Listing | None) -> str | None:
    """An old id is listed again and traded, before the contract's new id has been used."""
    claim = step.book.claims.get(old.terms.series_id) if old and old.successor else None
    if not (old and claim and vintage.claim_is_of(step, claim, ex_date := adjusted_on(old))):
        return None
    key = old.terms.series_id
    if max(lookalikes.last_open(step, old), position_days.last_exercise_naming(step, key)) < ex_date:
        return None
    return f"{key} has become {old.successor}, but is listed again and has been traded since"


def _about_rival(step: Step, listing: Listing) -> str | None:
    """Two new ids have the terms of one contract, and only the one that was not taken for it has positions."""
    for old in lookalikes.with_terms(step, listing.terms):
        heir = step.book.series.get(old.successor or "")
        link = heir and heir.succession
        if (
            not (heir and link and link.as_listed)
            or link.as_listed.replaces
            or not lookalikes.is_fresh(step, listing, link.ex_date)
        ):
            continue
        if not link.held_from and lookalikes.last_open(step, listing) > date.min:
            return (
                f"both {listing.terms.series_id} and {old.successor} have the adjusted terms of {old.terms.series_id}"
            )
    return None


def of_volatility(step: Step, key: str) -> str | None:
    """A volatility came under an id while that changed hands, and none has since come for this contract."""
    book, listing = step.book, step.book.series.rows()[key]
    if listing.supplied_after or not series_ids.has_reused_ids(book):
        return None
    eve = listing.named_from and listing.named_from - timedelta(1)
    earlier = eve and series_ids.key_on(book, series_ids.id_of(listing), eve)
    for old in filter(None, map(book.series.get, (earlier or "", *book.with_predecessors(key)[1:]))):
        is_in_doubt = old.supplied_after and series_ids.is_superseded(book, old) and old.ended
        if is_in_doubt and old.supplied_after and old.supplied_after >= vintage.cum_day_in(step, old, adjusted_on(old)):
            return f"a volatility came under {old.terms.series_id} as that id changed hands, and none for {key} since"
    return None
