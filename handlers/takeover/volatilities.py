"""The volatilities of a fixed class: publishing them, and deriving those of further series."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from contracts.outputs import VolatilityDay
from contracts.reference import Series
from contracts.state import FixedVolatility
from contracts.takeovers import ValuationInputs, Volatility
from handlers.book.book import Book
from handlers.book.index import Indexing
from handlers.book.step import Refusal, Step
from handlers.reference import succession
from handlers.reference.fixed_volatilities import publish
from handlers.reference.prices import too_old
from handlers.reference.terms import ended_refusal
from handlers.rules import surface as rule
from handlers.rules.rounding import rounded

_TWINS = Indexing[FixedVolatility](
    "volatilities", lambda _, series_id, fixed: [(fixed.like, series_id)] if fixed.like else []
)


class Surface:
    """The central series that got a volatility of their own at the fixing. Calls and puts are separate."""

    def __init__(self, book: Book, fixed: Mapping[str, FixedVolatility]) -> None:
        self._smiles: dict[str, dict[date, dict[Decimal, tuple[Decimal, str]]]] = defaultdict(dict)
        sources = {book.successor_of(series_id) for series_id, each in fixed.items() if each.is_source}
        listings = (book.series.get(series_id) for series_id in sources if series_id in fixed)
        central = [listing.terms for listing in listings if listing and listing.terms.book == "central"]
        for series in sorted(central, key=precedence):
            smile = self._smiles[series.kind].setdefault(series.expiry, {})
            smile.setdefault(series.strike or Decimal(0), (fixed[series.series_id].volatility, series.series_id))

    def covers(self, series: Series) -> bool:
        return series.kind in self._smiles

    def estimate(self, series: Series) -> rule.Estimate:
        return rule.estimate(self._smiles[series.kind], series.expiry, series.strike or Decimal(0))


def precedence(series: Series) -> tuple[bool, str, str]:
    """Ranks series with one strike and expiry: the standard American series comes first, and stands for them."""
    return series.o_class, series.exercise_style, series.series_id


def derive(
    step: Step, surface: Surface, series: Series, *, days: Sequence[VolatilityDay] | None = None, is_new: bool = False
) -> None:
    found = surface.estimate(series)
    decimals = step.rules(step.book.fixing.rows()[""].announced_on).volatility_decimals
    fixed = FixedVolatility(rounded(found.volatility, decimals), found.method, is_source=False, is_new=is_new)
    publish(step, series.series_id, fixed, days=days, sources=found.sources)


def receive_volatility(step: Step, message: Volatility) -> Refusal | None:
    book, series_id = step.book, message.series_id
    listing = book.series.rows()[series_id]
    may_change_hands = book.claims.get(series_id) or listing.history or listing.named_from
    if may_change_hands and listing.supplied_after != step.days.stamp:
        succession.store(book, listing._replace(supplied_after=step.days.stamp))
    listing = book.series.rows()[series_id := book.successor_of(series_id)]
    if listing.terms.kind == "future":
        return Refusal("invalid_message", f"series {series_id} is a future, which has no volatility")
    if book.supplied.get(series_id) == message.volatility:
        return None
    if listing.ended:
        return ended_refusal(listing)
    book.supplied.put(series_id, message.volatility)
    if book.fixing.groups:
        before = book.volatilities.get(series_id)
        is_new = before is None or before.is_new
        publish(step, series_id, FixedVolatility(message.volatility, "supplied", is_source=not is_new, is_new=is_new))
        twins = (twin for key in book.with_predecessors(series_id) for twin in book.index(_TWINS).places(key))
        for twin in [each for each in twins if book.successor_of(each) == each]:
            fixed = book.volatilities.rows()[twin]
            publish(step, twin, fixed._replace(volatility=message.volatility), sources=[series_id])
    return None


def receive_valuation(step: Step, message: ValuationInputs) -> Refusal | None:
    refusal = too_old(step, message.date)
    if refusal is None and step.book.valuations.get(message.date.isoformat()) != message:
        step.book.valuations.put(message.date.isoformat(), message)
    return refusal
