"""Stores and publishes the volatility that is fixed for a contract, under whichever id it has."""

from collections.abc import Sequence

from contracts.outputs import VolatilityDay, VolatilityFixed
from contracts.state import FixedVolatility
from handlers.book.ids import make_id
from handlers.book.step import Step


def publish(
    step: Step,
    series_id: str,
    fixed: FixedVolatility,
    *,
    days: Sequence[VolatilityDay] | None = None,
    sources: Sequence[str] | None = None,
) -> None:
    book = step.book
    fixing, before = book.fixing.rows()[""], book.volatilities.get(series_id)
    if before:
        fixed = fixed._replace(corrections=before.corrections + 1)
    book.volatilities.put(series_id, fixed)
    occasion = f"{fixing.announced_on} {book.header.times_fixed} {fixed.corrections}"
    step.outputs.append(
        VolatilityFixed(
            id=make_id(book.underlying, fixing.action_id, "volatility", series_id, occasion),
            underlying=book.underlying,
            action_id=fixing.action_id,
            series_id=series_id,
            volatility=fixed.volatility,
            method=fixed.method,
            days=tuple(days) if days else None,
            from_series=tuple(sources) if sources else None,
        )
    )


def inherit(step: Step, old: str, new: str) -> None:
    """Gives a new id its contract's volatility, unless the exchange has supplied one for that id."""
    book = step.book
    if book.supplied.get(new):
        return
    book.supplied.put(new, book.supplied.get(old))
    fixed, derived = book.volatilities.get(old), book.volatilities.get(new)
    if fixed and derived and derived.volatility != fixed.volatility:
        publish(step, new, fixed._replace(is_source=False), sources=[old])
    elif fixed:
        book.volatilities.put(new, fixed._replace(is_source=False, corrections=derived.corrections if derived else 0))
