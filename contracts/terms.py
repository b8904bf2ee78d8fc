"""The terms of a corporate action, told apart by `kind`."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from contracts.currencies import Currency
from contracts.values import Model, NotNegative, Positive


class Ratio(Model):
    """A ratio given outright."""

    kind: Literal["ratio"] = "ratio"
    ratio: Positive


class Split(Model):
    """`before` shares become `after`. Also reverse splits and share-for-share mergers."""

    kind: Literal["split"] = "split"
    before: Positive
    after: Positive


class BonusIssue(Model):
    """`new` free shares for every `held`."""

    kind: Literal["bonus_issue"] = "bonus_issue"
    held: Positive
    new: Positive


class PricedTerms(Model):
    """Terms with an amount of money. Its currency may be named here or on the action."""

    currency: Currency | None = None


class StockDividend(PricedTerms):
    """A dividend in shares, announced as a ratio, a percentage or a cash amount."""

    kind: Literal["stock_dividend"] = "stock_dividend"
    held: Positive | None = None
    new: Positive | None = None
    percentage: Positive | None = None
    cash_amount: Positive | None = None
    classification: Literal["ordinary", "special"] = "ordinary"
    form: Literal["stock_only", "stock_with_cash_alternative", "cash_with_stock_alternative", "mixed"] = "stock_only"

    @model_validator(mode="after")
    def _announced_one_way(self) -> Self:
        given = [name for name in ("held", "new", "percentage", "cash_amount") if getattr(self, name) is not None]
        if given not in (["held", "new"], ["percentage"], ["cash_amount"]):
            raise ValueError(f"give held with new, or percentage, or cash_amount (got {', '.join(given) or 'none'})")
        return self


class CashDividend(PricedTerms):
    """Per share. With `ordinary` absent, ordinary dividends announced separately for the ex-date count."""

    kind: Literal["cash_dividend"] = "cash_dividend"
    special: NotNegative = Decimal(0)
    ordinary: NotNegative | None = None


class RightsIssue(PricedTerms):
    """The right to buy `new` shares for every `held`."""

    kind: Literal["rights_issue"] = "rights_issue"
    held: Positive
    new: Positive
    subscription_price: NotNegative
    dividend_not_entitled: NotNegative = Decimal(0)


class CapitalReturn(PricedTerms):
    """`amount` for each old share, perhaps with a consolidation of `before` shares into `after`."""

    kind: Literal["capital_return"] = "capital_return"
    amount: NotNegative
    before: Positive = Decimal(1)
    after: Positive = Decimal(1)


class Demerger(PricedTerms):
    """`new` demerged shares, each worth `price`, for every `held`."""

    kind: Literal["demerger"] = "demerger"
    held: Positive
    new: Positive
    price: Positive


Terms = Annotated[
    Ratio | Split | BonusIssue | StockDividend | CashDividend | RightsIssue | CapitalReturn | Demerger,
    Field(discriminator="kind"),
]
