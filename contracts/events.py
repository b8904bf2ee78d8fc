"""Inputs with an id: those that can be repeated, revised, cancelled and reversed, and the approval of a hold."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from contracts.currencies import PENCE, POUNDS, Currency
from contracts.reference import ExchangeRate, Message, Revisable
from contracts.sources import Source
from contracts.takeovers import TakeoverOffer
from contracts.terms import Demerger, Merger, PricedTerms, Terms
from contracts.values import Code, CountFromOne, Day, Isin, Moment, Name, NotNegative, Positive, Sentence

MAX_RATES = 20


class CorporateAction(Revisable):
    """An event that may adjust every series."""

    type: Literal["corporate_action"] = "corporate_action"
    status: Literal["confirmed", "preliminary", "cancelled"] = "confirmed"
    ex_date: Day | None = None
    terms: Terms | None = None
    ratio: Positive | None = Field(default=None, description="The exchange's figure, in place of the computed one.")
    new_underlying: Isin | None = Field(default=None, description="The ISIN that the series move to.")
    o_class_code: Code | None = None
    currency: Currency | None = None
    source: Source | None = Field(default=None, description="In place of revision: exdate then numbers them.")
    fx_rates: tuple[ExchangeRate, ...] | None = Field(
        default=None, max_length=MAX_RATES, description="For this action only. A revision without any keeps them."
    )

    query: Annotated[str, Field(min_length=1, max_length=1000)] | None = Field(
        default=None, description="Why a person must approve it first. The action is held until then."
    )
    new_product_codes: dict[Code, Code] | None = Field(
        default=None, max_length=200, description="For each class that is renamed, its old code and its new."
    )
    new_series_ids: dict[Name, Name] | None = Field(
        default=None,
        exclude_if=lambda given: given is None,
        description="For each series that is renamed, its old id and its new. An O-class goes by exdate's id for it.",
    )
    cash_in_lieu_price: Positive | None = Field(default=None, description="Paid for a fraction of a new share.")
    component: Isin | None = Field(
        default=None, description="The security in the book's packages that it concerns, if not the underlying."
    )

    @model_validator(mode="after")
    def _names_its_securities(self) -> Self:
        terms, share = self.terms, self.component or self.underlying
        if self.component == self.underlying:
            raise ValueError("component is the underlying itself; leave it out")
        if isinstance(terms, Demerger) and terms.isin == share:
            raise ValueError(f"terms.isin is {share}, but must be that of the demerged share")
        if isinstance(terms, Demerger) and terms.method == "package" and self.ratio:
            raise ValueError("a package has no ratio")
        if isinstance(terms, Merger) and bool(terms.after) != (self.new_underlying not in (None, share)):
            raise ValueError("a merger for shares needs another ISIN as new_underlying, and one for cash has none")
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        missing = [name for name in ("ex_date", "terms") if getattr(self, name) is None]
        if missing and self.status == "confirmed":
            raise ValueError(f"a confirmed action needs {' and '.join(missing)}; until then its status is preliminary")
        if len(set((self.new_series_ids or {}).values())) < len(self.new_series_ids or {}):
            raise ValueError("new_series_ids gives one new id to two series")
        if self.source and self.revision != 1:
            raise ValueError("give revision or source, not both")
        if self.currency and self.currency != self.terms_currency:
            raise ValueError(f"currency is {self.currency}, but terms.currency is {self.terms_currency}")
        pairs = [
            frozenset(POUNDS if x == PENCE else x for x in (each.base, each.quote)) for each in self.fx_rates or ()
        ]
        if len(set(pairs)) < len(pairs):
            raise ValueError("fx_rates has two rates for one pair of currencies")
        return self

    @property
    def names_only_rights(self) -> bool:
        """Whether it cancels the exercise of rights, and its `underlying` is the ISIN of those."""
        source = self.source
        return bool(
            self.is_withdrawn and source and (source.stage, source.rights_isin) == ("exercise", self.underlying)
        )

    @property
    def terms_currency(self) -> str | None:
        return (self.terms.currency if isinstance(self.terms, PricedTerms) else None) or self.currency


class CompulsoryTransfer(Revisable):
    """A government has taken the shares, and they are delisted."""

    type: Literal["compulsory_transfer"] = "compulsory_transfer"
    status: Literal["confirmed", "cancelled"] = "confirmed"
    published_at: Moment


class Compensation(Revisable):
    """The Specific Compensation Amount per share for the compulsory transfer `action_id`."""

    type: Literal["compensation"] = "compensation"
    status: Literal["confirmed", "cancelled"] = "confirmed"
    action_id: Name
    announced_at: Moment
    amount: NotNegative
    currency: Currency | None = None


class Delisting(Revisable):
    """Liquidation or insolvency: every series is settled at intrinsic value at the close of `date`."""

    type: Literal["delisting"] = "delisting"
    status: Literal["confirmed", "cancelled"] = "confirmed"
    date: Day
    reference_price: NotNegative
    currency: Currency | None = None


class Exercise(Revisable):
    """One account's side of an exercise."""

    type: Literal["exercise"] = "exercise"
    status: Literal["confirmed", "cancelled"] = "confirmed"
    date: Day
    series_id: Name
    account: Name
    side: Literal["exercised", "assigned"]
    contracts: CountFromOne
    reference_price: NotNegative
    currency: Currency | None = None


class Approval(Message):
    """An operator's decision on a held event."""

    type: Literal["approval"] = "approval"
    underlying: Isin
    id: Name
    action_id: Name
    revision: CountFromOne = Field(default=1, description="The revision of the action that was looked at.")
    decision: Literal["approve", "dismiss"] = "approve"
    operator: Name
    reason: Sentence
    status_id: Name | None = Field(default=None, description="It counts only while this is the event's status.")
    outcome: Name | None = Field(default=None, description="It counts only while this is the digest of its results.")


Event = CorporateAction | CompulsoryTransfer | Compensation | Delisting | Exercise | TakeoverOffer
