"""The product codes of adjusted classes: those that the action names, or a new root where the venue gives one."""

from collections.abc import Sequence
from itertools import count

from contracts.reference import Series
from contracts.state import OClass
from handlers.adjustment.plan import Adjustment, Plan
from handlers.book.book import Book
from handlers.book.step import Step
from handlers.reference import lookalikes


def new_codes(step: Step, adjustment: Adjustment, plans: Sequence[Plan]) -> dict[str, str]:
    """Gives the new product codes, by old code.

    A class that is no longer standard gets its code plus the first free digit, once.
    """
    codes = dict(adjustment.new_codes)
    unusual = {
        old.product_code
        for (old, *_), new in plans
        if (new.deliverable or new.lot != old.lot_size)
        and not old.deliverable
        and old.lot_size == old.standard_lot
        and step.rules(adjustment.ex_date, old.market).new_root
    }
    listings = step.book.series.rows().values() if unusual else ()
    # Upstream may have listed the adjusted class already.
    taken = {
        each.terms.product_code for each in listings if not lookalikes.is_listed_for(step, each, adjustment.ex_date)
    }
    for old in sorted(unusual - codes.keys()):
        codes[old] = next(code for digit in count(1) if (code := f"{old}{digit}") not in {*taken, *codes.values()})
    return codes


def keep_o_class(book: Book, old: Series, new: Series) -> None:
    """Registers an O-class under its new product code, since it stays one."""
    if new.o_class and book.o_classes.get(new.product_code) is None:
        book.o_classes.put(new.product_code, book.o_classes.get(old.product_code) or OClass())
