"""Fixes one volatility for each option series, once, when a cash offer is announced."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product

from contracts.events import Approval
from contracts.reference import FxRate, SeriesPrice, SharePrice
from contracts.state import Case, FixedVolatility, Fixing, Listing
from contracts.takeovers import TakeoverOffer, ValuationInputs, Volatility
from handlers.book import docket, rule_digests
from handlers.book.calculation import Calculation, Verdict, listed
from handlers.book.dependencies import Arrived, Need, Remedy
from handlers.book.step import Step
from handlers.lifecycle.reasons import Wait
from handlers.lifecycle.standing import reason_of
from handlers.reference import fixed_volatilities, prices
from handlers.takeover import history, volatilities
from handlers.timeline import offers


def _class_to_fix(step: Step, *more: TakeoverOffer) -> tuple[date, list[Listing]]:
    """The day of the first cash offer, and the options that were listed then."""
    announced = min(offers.announced_on(step, each) for each in [*more, *offers.cash_offers(step)])
    return announced, [listing for listing in step.book.alive(announced) if listing.terms.kind != "future"]


def awaits_more_volatilities(step: Step) -> bool:
    """Whether a fixing waits, and some series still has neither a volatility nor a price to work one out from."""
    book = step.book
    if book.fixing.groups or Wait.MISSING_VOLATILITY not in docket.reasons(book) or not offers.cash_offers(step):
        return False

    def need() -> PriceHistory:
        announced, options = _class_to_fix(step)
        return PriceHistory.of(step, options, history.window(step, announced))

    return book.cached("fixing", book.series.version + book.actions.version, need).lacks_a_series(step)


def fix(step: Step, case: Case, offer: TakeoverOffer, calculation: Calculation) -> Verdict | None:
    """Fixes the whole class, or says what it waits for."""
    book = step.book
    announced, options = _class_to_fix(step, offer)
    unsupplied = [listing for listing in options if book.supplied.get(listing.terms.series_id) is None]
    days = history.window(step, announced)
    wanted = f"a volatility, or a series_price, share_price and valuation_inputs from {days[0]} to {days[-1]}"
    need = PriceHistory.of(step, unsupplied, days)
    if need.is_unmet(step, Arrived()):
        calculation.need(Wait.MISSING_VOLATILITY, f"the next day close, or for each series {wanted}", need)
        verdict = calculation.waiting()
        return (
            verdict._replace(finding=case.status)
            if case.status and reason_of(case) is Wait.MISSING_VOLATILITY
            else verdict
        )

    found = history.histories(step, unsupplied, announced)
    own = {
        series_id: FixedVolatility(each.volatility, "implied") for series_id, each in found.items() if each.volatility
    }
    own |= {
        listing.terms.series_id: FixedVolatility(supplied, "supplied")
        for listing in options
        if (supplied := book.supplied.get(listing.terms.series_id))
    }
    rest = [listing for listing in options if listing.terms.series_id not in own]
    surface = volatilities.Surface(book, own)
    uncovered = [listing.terms for listing in rest if not surface.covers(listing.terms)]
    # One that has expired will never be settled, and holds up nothing.
    if stranded := [series.series_id for series in uncovered if series.expiry > step.days.closed]:
        why = Counter(day.left_out for series_id in stranded for day in found[series_id].days)
        skipped = ", ".join(f"{count} {reason}" for reason, count in why.most_common())
        calculation.need(
            Wait.MISSING_VOLATILITY,
            f"{wanted}, for {listed(stranded)} (days skipped: {skipped})",
            need,
        )
        return calculation.waiting()

    book.fixing.put("", Fixing(action_id=offer.id, announced_on=announced, rules=rule_digests.digests(step, announced)))
    book.update_header(times_fixed=book.header.times_fixed + 1)
    for listing in options:
        series_id = listing.terms.series_id
        tried = found[series_id].days if series_id in found else None
        if series_id in own:
            fixed_volatilities.publish(step, series_id, own[series_id], days=tried)
        elif surface.covers(listing.terms):
            volatilities.derive(step, surface, listing.terms, days=tried)
    return None


@dataclass(frozen=True, slots=True)
class PriceHistory(Need):
    """The need for the prices or volatilities that a fixing rests on.

    After a wait, the figures come one by one. Fixing on the first would settle the class on a part of them. So prices
    set it off only once all are there, and volatilities once no series lacks both. A day close always does.
    """

    series_ids: list[str]
    """Those that may have no figure at all. Each is struck off when it has one."""
    days: Sequence[date]
    lacks_a_close: bool
    unseen: list[tuple[str, date]]
    """The prices that may still be missing. Each is struck off when it is found."""

    @classmethod
    def of(cls, step: Step, unsupplied: Sequence[Listing], days: Sequence[date]) -> "PriceHistory":
        series_ids = [listing.terms.series_id for listing in unsupplied]
        lacks_a_close = bool(unsupplied) and not all(prices.official_close(step, day) for day in days)
        return cls(series_ids, days, lacks_a_close, list(product(series_ids, days)))

    @property
    def remedy(self) -> Remedy:
        return "volatility"

    def lacks_a_series(self, step: Step) -> bool:
        left, book = self.series_ids, step.book
        while left and (book.supplied.get(left[-1]) or any(_has_price(step, left[-1], day) for day in self.days)):
            left.pop()
        return bool(left)

    def is_unmet(self, step: Step, arrived: Arrived) -> bool:

        match step.book.trigger:
            case SeriesPrice(date=day) | SharePrice(date=day):
                while self.unseen and _has_price(step, *self.unseen[-1]):
                    self.unseen.pop()
                return day not in self.days or self.lacks_a_close or bool(self.unseen)
            case Volatility():
                return self.lacks_a_series(step)
        return not isinstance(step.book.trigger, TakeoverOffer | ValuationInputs | FxRate | Approval | None)


def _has_price(step: Step, series_id: str, day: date) -> bool:
    return step.book.series_prices.get(series_id, day.isoformat()) is not None


def free_class(step: Step, *, offer_ended: bool) -> None:
    """Ends the fixing of a class.

    Once no cash offer stands, the volatilities are void and series may be listed freely.
    """
    book = step.book
    if (offer_ended or book.fixing.groups) and not offers.cash_offers(step):
        for table in (book.fixing, book.volatilities, book.supplied):
            table.drop("")
