"""What an adjustment is, and what it is going to make of one series."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

from contracts.state import Listing, Price
from handlers.rules.formula import Formula
from handlers.rules.lots import NewTerms
from handlers.rules.methods import Method
from handlers.rules.rounding import rounded


class Entitlement(NamedTuple):
    """What one share becomes."""

    shares: Mapping[str, Fraction]
    cash: Price | None = None
    lieu_price: Price | None = None
    """The price paid for a fraction of the last of those shares."""


class Drop(NamedTuple):
    """How a ratio that rests on a price came about."""

    consolidation: Fraction
    """The part of it that only counts shares anew."""
    ordinary: Fraction
    """The part of the cum price that is an ordinary dividend, for which nothing is adjusted."""


class Adjustment(NamedTuple):
    ratio: Formula
    cum_day: date
    ex_date: date
    share: str
    entitlement: Entitlement
    """What one share becomes, for a series that has a deliverable or gets one.

    By the ratio method it may be 1 / R shares, unrounded.
    """
    method: Method = Method.RATIO
    drop: Drop | None = None
    is_priced: bool = False
    o_class_code: str | None = None
    destination: str | None = None
    new_codes: Mapping[str, str] = MappingProxyType({})
    new_series_ids: Mapping[str, str] | None = None
    is_of_package: bool = False
    """Under a package's own ISIN, it may be applied to the package as a whole."""


class Plan(NamedTuple):
    listing: Listing
    new: NewTerms

    @property
    def rounds_to_zero(self) -> bool:
        return self.new.strike == 0 or not self.new.full_lot

    @property
    def value_difference(self) -> Decimal | None:
        """What rounding did to strike x lot. Where a rule means that to change, there is none."""
        old, new = self.listing.terms, self.new
        if not (old.strike and new.strike) or new.deduction or (old.lepo and new.ratio != 1):
            return None
        return rounded(new.strike * new.full_lot - old.strike * old.lot_size, 2)
