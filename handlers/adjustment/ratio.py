"""Adjusts every series of a book: all of them, or none."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from contracts.outputs import SeriesAdjusted
from contracts.policy import Rules
from contracts.reference import MAX_COMPONENTS, Series
from contracts.state import Case, Listing, PastTerms, PositionsWanted, Undo
from contracts.values import MAX_CODE, MAX_COUNT, MAX_NAME, MAX_WHOLE_DIGITS
from handlers.adjustment import class_codes, departures, lateness, o_class, renaming, working, zero_terms
from handlers.adjustment.outputs import change_of_terms
from handlers.adjustment.plan import Adjustment, Plan
from handlers.adjustment.planning import Planner
from handlers.book.calculation import Calculation, Verdict, listed
from handlers.book.ids import Cause
from handlers.book.payments import Payment
from handlers.book.step import Step
from handlers.kinds import component_of, destination
from handlers.lifecycle.reasons import Hold, Outcome, Wait
from handlers.lifecycle.standing import is_waived
from handlers.lifecycle.states import State
from handlers.reference import ambiguity, identity, packages, position_days, vintage
from handlers.reference.position_needs import Positions, announce, names_of
from handlers.reference.prices import settlement_price
from handlers.reference.series_needs import (
    CumPrice,
)
from handlers.reference.terms import arrival_on, sent_version
from handlers.reference.vintage import Vintage
from handlers.rules import lots
from handlers.rules.methods import Method
from handlers.rules.rounding import rounded
from handlers.settlement import cash

_REVISE = "Send a revision; or correct the share_price, and approve."


def _lacks(step: Step, listing: Listing, case: Case, ex_date: date) -> bool:
    """Whether a series' terms do not yet include the action.

    A series that was listed after an action ran has its terms, also when that action is run anew.
    """
    if (case.event.id, ex_date) in listing.listed_after and not vintage.is_proven_old(listing, ex_date):
        return False
    if listing.first_seen and not vintage.is_dated(listing) and vintage.of(step, listing, ex_date) is Vintage.NEW:
        return False
    if listing.was and listing.was[1] == case.event.id:
        return False
    if listing.terms.replaces and not listing.terms.terms_date and identity.replaced_by(step, listing):
        return False
    if component := component_of(case.event):
        return packages.lacks(step, listing, component, ex_date) and not _has_had(listing, case.event.id, ex_date)
    if (listing.terms.terms_date or date.min) < ex_date:
        return True
    return is_waived(case, Hold.MOVED_THAT_DAY) and arrival_on(listing, ex_date) is not None


def _has_had(listing: Listing, action_id: str, ex_date: date) -> bool:
    """Whether the series has had the action already, in the book that it came from."""
    return any((past.action_id, past.until) == (action_id, ex_date) for past in listing.history)


def affected(step: Step, case: Case, ex_date: date) -> list[Listing]:
    """Lists the series that an action adjusts or moves.

    Series whose terms already include the action are not adjusted, but they do move.
    """
    moves = destination(case.event)
    return [listing for listing in step.book.alive(ex_date) if moves or _lacks(step, listing, case, ex_date)]


def adjust(
    step: Step, case: Case, calculation: Calculation, adjustment: Adjustment, listings: Sequence[Listing]
) -> Verdict:
    """Runs the adjustment, or says what it waits or is held for."""
    (exact, calculation.formula), cum_day, ex_date = adjustment[:3]
    destination, is_by_ratio = adjustment.destination, adjustment.method is Method.RATIO
    calculation.ratio = lots.shown_ratio(exact, step.rules(ex_date))
    if calculation.ratio <= 0:
        detail = f"The ratio would be {calculation.ratio:f}, which is not above zero: {calculation.formula}. {_REVISE}"
        return calculation.result(Hold.UNSAFE_RESULT, detail)
    is_renamed = adjustment.new_codes or adjustment.share not in adjustment.entitlement.shares
    if exact == 1 and is_by_ratio and not (destination or is_renamed):
        return calculation.result(Outcome.RATIO_IS_ONE, "The ratio is 1, which changes nothing.")
    calculation.ex_date, calculation.series_ids = ex_date, [listing.terms.series_id for listing in listings]
    positions = Positions(step, calculation, PositionsWanted(cum_day, ex_date=ex_date))
    has_series = bool(listings)
    if not destination:
        listings = _without_idle_futures(step, positions, listings, ex_date)
    lacking = {each.terms.series_id for each in listings if _lacks(step, each, case, ex_date)}
    staying = set[str]()
    if not is_by_ratio and adjustment.share in adjustment.entitlement.shares:
        # The share trades on, so its new standard series stay where the packages move.
        staying = {each.terms.series_id for each in listings if not each.terms.deliverable} - lacking
        listings = [each for each in listings if each.terms.series_id not in staying]
        staying |= renaming.listed_anew(step, ex_date)
    planner = Planner(step, calculation, adjustment, case.event.id)
    plans = planner.plans(listings, lacking)
    plans = renaming.with_replaced(step, planner, plans, ex_date)
    if not (has_series or plans):
        return calculation.result(Outcome.NO_SERIES, f"The book has no series to adjust on {ex_date}.")
    calculation.series_ids = sorted({*calculation.series_ids, *(plan.listing.terms.series_id for plan in plans)})
    calculation.ambiguities = ambiguity.among(step, calculation.series_ids, ex_date)
    if adjustment.share not in adjustment.entitlement.shares and any(plan.new.deliverable for plan in plans):
        calculation.cash_for_share = adjustment.entitlement.cash
    if is_by_ratio:
        working.explain(step, calculation, plans, ex_date)

    zeros = [plan for plan in plans if plan.rounds_to_zero]
    plans = [plan for plan in plans if not plan.rounds_to_zero]
    closing = zeros if is_waived(case, Hold.ROUNDS_TO_ZERO) else []
    _need_prices(step, calculation, positions, plans, adjustment)
    values = zero_terms.values(step, calculation, positions, closing)
    paying = [plan.listing for plan in (*closing, *(plan for plan in plans if plan.new.moves_cash_or_positions))]
    positions.need_after_exercises(paying)
    if destination:
        paying_ids = {listing.terms.series_id for listing in paying}
        positions.need_after_exercises([x for x in listings if x.terms.series_id not in paying_ids], or_later=True)
    positions.need_complete(listings if destination else paying)
    if calculation.missing:
        return calculation.waiting()

    renamed = class_codes.new_codes(step, adjustment, plans)
    parents = [_renamed(plan.listing.terms, renamed) for plan in plans if plan.new.o_class_lot]
    codes = o_class.choose_codes(step, parents, adjustment.o_class_code, ex_date)
    for plan in plans:
        if fault := _unsafe(step, plan, _renamed(plan.listing.terms, renamed), codes):
            detail = f"With R = {plan.new.ratio:f}, series {plan.listing.terms.series_id} would get {fault}. {_REVISE}"
            return calculation.result(Hold.UNSAFE_RESULT, detail)
        price = _cum_price(step, plan.listing, adjustment) if plan.new.deduction and plan.new.strike is None else None
        if price is not None and plan.new.deduction and price <= plan.new.deduction:
            detail = f"Future {plan.listing.terms.series_id} would have no price left of {price:f}. {_REVISE}"
            return calculation.result(Hold.UNSAFE_RESULT, detail)
    if zeros and not closing:
        return zero_terms.held(step, calculation, zeros)
    if hold := lateness.late(step, case, calculation, ex_date, moves=bool(destination), staying=staying):
        return hold

    cause = Cause(case, ex_date)
    zero_terms.close(step, cause, positions, closing, values, ex_date)
    first_output = len(step.outputs)
    for plan in plans:
        _apply(step, cause, plan, adjustment, positions, renamed, codes)
    made = f", with O-class {listed([*codes.values()])}" if codes else ""
    if destination and plans:
        departures.depart(step, cause.action_id, destination, ex_date, first_output, adjustment.new_series_ids)
        made += f", and moved them to {destination}"
        identity.after_adjustment(step, (), None)
    else:
        adjusted = [key for key, undo in step.book.undo.rows(cause.action_id).items() if undo.after]
        renaming.announce(step, first_output, identity.after_adjustment(step, adjusted, adjustment.new_series_ids))
    closed = f" Closed out {listed([plan.listing.terms.series_id for plan in closing])}." if closing else ""
    return calculation.result(State.APPLIED, f"Adjusted {len(plans)} series from {ex_date}{made}.{closed}")


def _renamed(series: Series, codes: Mapping[str, str]) -> Series:
    code = codes.get(series.product_code)
    return series.model_copy(update={"product_code": code}) if code else series


def _without_idle_futures(
    step: Step, positions: Positions, listings: Sequence[Listing], ex_date: date
) -> list[Listing]:
    """Leaves out each futures product that nobody holds, where the policy says so."""
    skipping = {each for each in {x.terms.market for x in listings} if step.rules(ex_date, each).skip_idle_futures}
    futures = [each for each in listings if each.terms.kind == "future" and each.terms.market in skipping]
    if not futures or step.book.header.positions_date is None:
        return list(listings)
    positions.need_complete(futures)
    held = {each.terms.product_code for each in futures if positions.has_open_interest(each)}
    idle = {each.terms.series_id for each in futures if each.terms.product_code not in held}
    return [each for each in listings if each.terms.series_id not in idle]


def _cum_price(step: Step, listing: Listing, adjustment: Adjustment) -> Decimal | None:
    day = step.day_in(listing.terms.market, adjustment.cum_day, adjustment.ex_date)
    return settlement_price(step, listing, day, terms_of=adjustment.ex_date)


def _need_prices(
    step: Step, calculation: Calculation, positions: Positions, plans: Sequence[Plan], adjustment: Adjustment
) -> None:
    """Notes the missing settlement prices of the cum day.

    A series needs a price only while it has open interest. A future is taken to have some until that is known.
    """

    priced = [
        each
        for each, new in plans
        if new.equalised_shares or (each.terms.kind == "future" and (new.ratio != 1 or new.deduction))
    ]
    by_day: defaultdict[date, list[Listing]] = defaultdict(list)
    for listing in priced:
        by_day[step.day_in(listing.terms.market, adjustment.cum_day, adjustment.ex_date)].append(listing)
    for day, listings in sorted(by_day.items()):
        if lacking := positions.unmet(listings, CumPrice, day, adjustment.ex_date):
            what = f"a series_price of {day}, in the series' currency, for {names_of(lacking)}"
            calculation.need(Wait.MISSING_PRICE, what, *lacking)


def _unsafe(step: Step, plan: Plan, series: Series, codes: dict[str, str]) -> str | None:
    """What is wrong with the result: a figure that upstream could not send back."""
    new = plan.new
    if len(series.product_code) > MAX_CODE:
        return f"the product_code {series.product_code}, which is too long"
    if (given := new.deliverable) and (
        len(given.shares) > MAX_COMPONENTS or max([given.cash, *given.shares.values()]) >= 10**MAX_WHOLE_DIGITS
    ):
        return f"a deliverable of {given}"
    for name, old, value in (
        ("strike", series.strike, new.strike),
        ("lot", series.lot_size, new.lot + new.o_class_lot),
    ):
        if value is not None and value >= 10**MAX_WHOLE_DIGITS:
            return f"a {name} of {value:f}, from {old:f}"
    if new.multiplier != 1:
        positions = position_days.on_day(step, plan.listing, step.latest_plausible).values()
        if any(max(held.long, held.short) * new.multiplier > MAX_COUNT for held in positions):
            return f"a position of more than {MAX_COUNT} contracts"
    if new.o_class_lot:
        code = codes[series.product_code]
        if len(code) > MAX_CODE or len(o_class.series_id_of(series, code)) > MAX_NAME:
            return f"an O-class {code}, whose code or id is too long"
    return None


def _equalisation(plan: Plan, price: Decimal, rules: Rules) -> Payment:
    old, new = plan.listing.terms, plan.new
    if rules.equalisation_rounding == "each_side":
        before, after = (rounded(price * each, 2) for each in (old.lot_size, old.lot_size - new.equalised_shares))
        shown = f"{price:f} x {old.lot_size:f} less {price:f} x {new.full_lot:f} x {new.ratio:f}, each to the cent"
        return cash.payment("equalisation", old, before - after, shown)
    worth = (old.lot_size - new.equalised_shares) / new.full_lot if old.lepo else new.ratio
    shown = f"{price:f} x ({old.lot_size:f} - {new.full_lot:f} x {worth:f})"
    return cash.payment("equalisation", old, price * new.equalised_shares, shown)


def _apply(
    step: Step,
    cause: Cause,
    plan: Plan,
    adjustment: Adjustment,
    positions: Positions,
    renamed: Mapping[str, str],
    codes: dict[str, str],
) -> None:
    book, (listing, new), ex_date = step.book, plan, adjustment.ex_date
    old, series_id = listing.terms, listing.terms.series_id
    contracts = positions.take(listing) if new.moves_cash_or_positions else {}
    is_priced = old.kind == "future" or (new.equalised_shares and contracts)
    price = _cum_price(step, listing, adjustment) if is_priced else None
    paid = None
    if price and new.equalised_shares:
        paid = _equalisation(plan, price, step.rules(ex_date, old.market))

    update = {"strike": new.strike, "lot_size": new.lot, "version": old.version + 1}
    terms = _renamed(old, renamed).model_copy(update=update)
    if new.deliverable:
        terms = terms.model_copy(update={"deliverable": new.deliverable})
    class_codes.keep_o_class(book, old, terms)
    if adjustment.destination:
        since = max(ex_date, old.terms_date or ex_date)
        terms = terms.model_copy(update={"underlying": adjustment.destination, "terms_date": since})
    past = PastTerms(
        until=ex_date,
        terms=old,
        action_id=cause.action_id,
        ratio=new.ratio,
        multiplier=new.multiplier,
        exact=new.exact.as_integer_ratio() if new.exact else None,
        deduction=new.deduction,
        changed_deliverable=new.deliverable is not None,
    )
    adjusted = listing.succeeded(terms, past)._replace(sent_version=sent_version(listing))
    book.series.put(series_id, adjusted)
    difference = plan.value_difference
    book.undo.put(
        series_id,
        Undo(before=listing, after=terms, paid=paid and paid.each, value_difference=difference),
        cause.action_id,
    )
    step.outputs.append(
        SeriesAdjusted(
            id=cause.id("series", series_id),
            action_id=cause.action_id,
            ratio=new.ratio,
            value_difference=difference,
            formula=lots.formula(old, new, step.rules(ex_date, old.market), price),
            **change_of_terms(step, old, adjusted, ex_date),
        )
    )
    if paid:
        cash.pay(step, cause, paid, contracts, step.value_date(old.market))
    if new.multiplier != 1:
        announce(step, cause, series_id, position_days.times(contracts, new.multiplier), ex_date)
    if new.o_class_lot:
        created = o_class.create(step, cause, terms, codes[terms.product_code], new.o_class_lot, ex_date)
        o_class.mirror(step, adjusted, created, contracts, positions.day(listing))
        announce(step, cause, created, contracts, ex_date)
