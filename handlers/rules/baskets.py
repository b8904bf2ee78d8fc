"""The arithmetic of a deliverable: what it becomes when one of its shares does.

A demerger of 4.3 new shares for each old one turns 100 old shares into 100 old and 430 new (ICE, Metso 2020).
A reverse split of three into one leaves 33 shares, and at 60 a share 20 in cash for the third of one (OCC).
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from contracts.reference import Deliverable, Series
from handlers.rules.rounding import EXACT, rounded

QUANTITY_DECIMALS = 4
_CASH_DECIMALS = 8


class Basket(NamedTuple):
    """A deliverable before it is rounded. Also what one share becomes."""

    shares: Mapping[str, Fraction]
    cash: Fraction = Fraction(0)

    @classmethod
    def of(cls, series: Series) -> "Basket":
        given = series.deliverable
        if given is None:
            return cls({series.underlying: Fraction(series.lot_size)})
        return cls({isin: Fraction(quantity) for isin, quantity in given.shares.items()}, Fraction(given.cash))

    def replacing(self, isin: str, each: "Basket") -> "Basket":
        shares = defaultdict(Fraction, self.shares)
        held = shares.pop(isin, Fraction(0))
        for other, quantity in each.shares.items():
            shares[other] += held * quantity
        return Basket(shares, self.cash + held * each.cash)

    def divided(self, ratio: Fraction) -> "Basket":
        return Basket({isin: quantity / ratio for isin, quantity in self.shares.items()}, self.cash / ratio)

    def fractions(self) -> dict[str, Fraction]:
        return {isin: quantity % 1 for isin, quantity in self.shares.items() if quantity % 1}

    def with_cash_in_lieu(self, isin: str, price: Fraction) -> "Basket":
        whole, part = divmod(self.shares[isin], 1)
        return Basket({**self.shares, isin: Fraction(whole)}, self.cash + Fraction(rounded(part * price, 2)))

    def whole_shares(self) -> dict[str, int]:
        return {isin: math.floor(quantity) for isin, quantity in self.shares.items() if quantity >= 1}

    def rounded(self) -> Deliverable:
        """Rounds it to a deliverable.

        That is not validated, since the limits on input are checked with those of strike and lot.
        """
        shares = {isin: _trimmed(quantity, QUANTITY_DECIMALS) for isin, quantity in sorted(self.shares.items())}
        kept = {isin: quantity for isin, quantity in shares.items() if quantity}
        return Deliverable.model_construct(shares=kept, cash=_trimmed(self.cash, _CASH_DECIMALS))


def _trimmed(value: Fraction, places: int) -> Decimal:
    return Decimal(f"{rounded(value, places).normalize(EXACT):f}")
