"""What an adjustment must mind where upstream gives the adjusted series other ids."""

from collections.abc import Mapping, Sequence
from datetime import date

from contracts.outputs import Output
from contracts.state import Listing
from handlers.adjustment.plan import Plan
from handlers.adjustment.planning import Planner
from handlers.book.payments import Payments
from handlers.book.step import Step
from handlers.reference import claims, lookalikes, vintage
from handlers.reference.terms import adjusted_on


def replaced_early(step: Step, ex_date: date, *, is_dated: bool = False) -> dict[str, Listing]:
    """The listings, as they were, that a higher version of the ex-date has replaced without changing their strike."""
    book, found = step.book, {}
    for key in book.index(claims.REPLACING).places(True):
        claim, now = book.claims.rows()[key], book.series.rows()[key]
        before = claim.before
        if (
            before
            and not now.ended
            and adjusted_on(now) == adjusted_on(before)
            and vintage.claim_is_of(step, claim, ex_date)
        ):
            is_due = (before.terms.terms_date or date.min) < ex_date <= before.terms.expiry
            if is_due and adjusted_on(before) < ex_date and (claim.row.terms_date or not is_dated):
                found[key] = before
    return found


def listed_anew(step: Step, ex_date: date) -> set[str]:
    """The ids that upstream has given to standard contracts from the ex-date, before the action could free them."""
    dated = (x for x in step.book.claims.rows().values() if (x.row.terms_date or date.min) >= ex_date)
    return {claim.row.series_id for claim in dated if not (claim.row.deliverable or claim.before)}


def restore(step: Step, listings: Mapping[str, Listing]) -> None:
    """Puts those listings back, and keeps the rows that replaced them as claims on their ids."""
    for key, listing in listings.items():
        step.book.series.put(key, listing)
        step.book.claims.put(key, step.book.claims.rows()[key]._replace(before=None))


def with_replaced(step: Step, planner: Planner, plans: Sequence[Plan], ex_date: date) -> list[Plan]:
    """Adds the series whose ids upstream has given to other contracts before the action could run.

    That is taken to be so if it lists one of them in its adjusted terms, or another series under one of their ids.
    """
    early = replaced_early(step, ex_date) if step.book.claims.groups else {}
    theirs = [
        plan for plan in planner.plans([*early.values()], set(early)) if plan.new.strike != plan.listing.terms.strike
    ]
    resized = {key for key, then in early.items() if then.terms.lot_size != step.book.series.rows()[key].terms.lot_size}
    for listing, new in (*theirs, *plans) if theirs else ():
        terms = listing.terms.model_copy(update={"strike": new.strike, "lot_size": new.lot})
        others = {*lookalikes.listed_with_terms(step, terms), *lookalikes.claimed_with_terms(step, terms)}
        if others - {terms.series_id} if terms.series_id in early else others & resized:
            own = {plan.listing.terms.series_id: plan for plan in (*plans, *theirs)}
            restore(step, {plan.listing.terms.series_id: plan.listing for plan in theirs})
            return [own[key] for key in sorted(own)]
    return list(plans)


def announce(step: Step, first: int, new_keys: Mapping[str, str]) -> None:
    """Gives the new terms and positions among the outputs from `first` on the ids that they have from the ex-date.

    Cash keeps the old id, since it is paid on the cum day's contracts.
    """
    if new_keys:
        step.outputs[first:] = [_renamed(output, new_keys) for output in step.outputs[first:]]


def _renamed(output: Output | Payments, new_keys: Mapping[str, str]) -> Output | Payments:
    if output.type == "series_adjusted" and (key := new_keys.get(output.series_id)):
        previous = output.previous.model_copy(update={"series_id": output.series_id})
        return output.model_copy(update={"series_id": key, "previous": previous})
    if output.type == "series_created":
        parent = output.parent_series_id and new_keys.get(output.parent_series_id, output.parent_series_id)
        key = new_keys.get(output.series_id, output.series_id)
        return output.model_copy(update={"series_id": key, "parent_series_id": parent})
    if output.type == "position_adjusted" and (key := new_keys.get(output.series_id)):
        return output.model_copy(update={"series_id": key})
    return output


def announce_reversal(step: Step, first: int, new_keys: Mapping[str, str]) -> None:
    """Says in a reversal's outputs which id each series goes back from, and delists an O-class under upstream's id."""
    for place, output in enumerate(step.outputs[first:] if new_keys else (), first):
        if output.type == "series_adjusted" and (key := new_keys.get(output.series_id)):
            previous = output.previous.model_copy(update={"series_id": key})
            step.outputs[place] = output.model_copy(update={"previous": previous})
        elif output.type == "series_delisted" and (key := new_keys.get(output.series_id)):
            step.outputs[place] = output.model_copy(update={"series_id": key})
