"""Works out each series' new terms, by the action's method and the kind of series."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import prod

from contracts.policy import Rules
from contracts.reference import Series
from contracts.state import Listing, Price
from handlers.adjustment.plan import Adjustment, Drop, Plan
from handlers.book.calculation import Calculation
from handlers.book.dependencies import (
    Awaited,
    Need,
)
from handlers.book.step import Step
from handlers.lifecycle.reasons import Wait
from handlers.reference import fx_rates
from handlers.reference.packages import Valuer
from handlers.rules import lots
from handlers.rules.baskets import Basket
from handlers.rules.lots import NewTerms
from handlers.rules.methods import Method, NotCovered
from handlers.rules.rounding import as_decimal, rounded
from handlers.timeline import action_order


class Planner:
    """Works out the new terms of each series under one adjustment. A missing input is noted in `calculation`."""

    def __init__(self, step: Step, calculation: Calculation, adjustment: Adjustment, action_id: str) -> None:
        self._step, self._calculation, self._adjustment, self._action_id = step, calculation, adjustment, action_id
        self._rules = cache(lambda market: step.rules(adjustment.ex_date, market))
        self._asked: set[str] = set()
        self._valuer = Valuer(step, calculation, adjustment.cum_day)

    def plans(self, listings: Sequence[Listing], lacking: set[str]) -> list[Plan]:
        """Gives a plan for each series whose inputs are all there.

        Series that are not `lacking` the action keep their terms, and only move.
        """
        found = [
            (each, self._new_terms(each.terms) if each.terms.series_id in lacking else self._same(each.terms))
            for each in listings
        ]
        return [Plan(each, new) for each, new in found if new]

    def _same(self, series: Series) -> NewTerms:
        return lots.new_terms(series, Fraction(1), self._rules(series.market))

    def _new_terms(self, series: Series) -> NewTerms | None:
        adjustment, rules = self._adjustment, self._rules(series.market)
        if series.deliverable and adjustment.share not in series.components:
            return self._of_whole_package(series, rules)
        if series.deliverable and series.kind == "future" and adjustment.drop:
            return self._of_basket_future(series, adjustment.drop, rules)
        if series.deliverable or adjustment.method is Method.DELIVERABLE:
            return self._with_entitlement(series, rules)
        if series.lepo and (adjustment.ratio.value != 1 or adjustment.method is Method.STRIKE):
            return self._of_lepo(series, rules)
        if adjustment.method is Method.STRIKE:
            amount = self._converted(adjustment.entitlement.cash, series)
            return None if amount is None else lots.less_dividend(series, as_decimal(amount), rules)
        return lots.new_terms(series, adjustment.ratio.value, rules, is_priced=adjustment.is_priced)

    def _of_lepo(self, series: Series, rules: Rules) -> NewTerms | None:
        if "lepo" in rules.not_covered or self._adjustment.method is Method.STRIKE:
            raise NotCovered(
                f"{series.market} has no rule here for low exercise price option {series.series_id}. "
                f"Send it in its new terms, with terms_date {self._adjustment.ex_date}, and approve."
            )
        close = self._cum_price(series, self._adjustment.share)
        return None if close is None else lots.of_lepo(series, self._adjustment.ratio.value, rules, as_decimal(close))

    def _cum_price(self, series: Series, isin: str) -> Fraction | None:
        """Gives a share's cum price, as earlier actions of the day have left it."""
        step, price = self._step, self._valuer.price(series, isin)
        component = None if isin == step.book.underlying else isin
        earlier = action_order.ratios_of_day(step, self._adjustment.ex_date, component, but=self._action_id)
        return price and price * prod(map(Fraction, earlier.values()))

    def _with_entitlement(self, series: Series, rules: Rules) -> NewTerms | None:
        adjustment = self._adjustment
        shares, cash, lieu_price = adjustment.entitlement
        if adjustment.is_priced and cash is None:
            shares = dict.fromkeys(shares, 1 / Fraction(rounded(adjustment.ratio.value, rules.ratio_decimals)))
        if (amount := self._converted(cash, series)) is None:
            return None
        basket = Basket.of(series).replacing(adjustment.share, Basket(shares, amount))
        last = next(reversed([*shares]), "")
        if rules.cash_in_lieu and last in basket.fractions() and (last != adjustment.share or shares[last] != 1):
            if lieu_price is None:
                what = f"a revision with a cash_in_lieu_price, or offeror_price, for a fraction of {last}"
                self._need(Wait.MISSING_PRICE, what, Awaited("revision", series.series_id))
                return None
            if (price := self._converted(lieu_price, series)) is None:
                return None
            basket = basket.with_cash_in_lieu(last, price)
            worth = as_decimal(Fraction(lieu_price.amount) * shares[last])
            self._calculation.worth_in_lieu = lieu_price._replace(amount=worth)
        old, new = Basket.of(series).rounded(), basket.rounded()
        if new == old:
            return self._same(series)
        working = f"strike and lot stay; {old} becomes {new}"
        return NewTerms(Decimal(1), series.strike, series.lot_size, deliverable=new, working=working)

    def _of_basket_future(self, series: Series, drop: Drop, rules: Rules) -> NewTerms | None:
        """Adjusts a future on a basket, which keeps its make-up and takes a ratio on the price of the whole.

        Fiat Chrysler on Eurex: the basket was at 10.952 and lost 0.038141, so R = 0.99651744.
        """
        adjustment, basket = self._adjustment, Basket.of(series)
        closes = {isin: self._cum_price(series, isin) for isin in sorted(basket.shares)}
        parts = {isin: basket.shares[isin] * close for isin, close in closes.items() if close is not None}
        if len(parts) < len(closes):
            return None
        own = parts[adjustment.share]
        before = sum(parts.values()) + basket.cash - own * drop.ordinary
        lost = own * (1 - drop.ordinary) * (1 - adjustment.ratio.value / drop.consolidation)
        counted = Basket(dict.fromkeys(adjustment.entitlement.shares, 1 / drop.consolidation))
        whole, part = (f"{rounded(each / Fraction(series.lot_size), 8).normalize():f}" for each in (before, lost))
        new = self._scaled(series, basket.replacing(adjustment.share, counted), 1 - lost / before, rules)
        return new._replace(working=f"R = ({whole} - {part}) / {whole} = {new.ratio:f} for the basket; {new.working}")

    def _of_whole_package(self, series: Series, rules: Rules) -> NewTerms:
        if not series.components or (self._adjustment.ratio.value == 1 and self._adjustment.method is Method.RATIO):
            return self._same(series)
        if not self._adjustment.is_of_package:
            raise NotCovered(
                f"Series {series.series_id} delivers {series.deliverable}, and no {self._adjustment.share}. "
                "Dismiss this, and send it under the ISIN of the share that it concerns."
            )
        return self._scaled(series, Basket.of(series), self._adjustment.ratio.value, rules)

    def _scaled(self, series: Series, basket: Basket, exact: Fraction, rules: Rules) -> NewTerms:
        """Applies a ratio to a whole package.

        The deliverable grows with the lot, so that each unit of the lot holds what it did.
        """
        new = lots.new_terms(series, exact, rules)
        if not new.lot:
            return new
        deliverable = basket.divided(Fraction(series.lot_size) / Fraction(new.lot)).rounded()
        working = f"lot {series.lot_size:f} / {new.ratio:f}, rounded {new.full_lot:f}; it delivers {deliverable}"
        return new._replace(deliverable=deliverable, working=working)

    def _converted(self, price: Price | None, series: Series) -> Fraction | None:
        step, day = self._step, self._adjustment.cum_day
        if price is None:
            return Fraction(0)
        amount = fx_rates.exactly(step, price, series.currency, day, default=step.currency, action_id=self._action_id)
        if amount is None:
            what = fx_rates.wanted(price.currency or step.currency, series.currency, day)
            self._need(Wait.OTHER_CURRENCY, what, Awaited("fx_rate", series.series_id))
        return None if amount is None else Fraction(amount)

    def _need(self, reason: Wait, what: str, need: Need) -> None:
        if what not in self._asked:
            self._asked.add(what)
            self._calculation.need(reason, what, need)
