"""The old book's side of a merger or an ISIN change."""

from collections.abc import Mapping
from datetime import date

from contracts.letters import MovedSeries, Recall, SeriesMove
from contracts.state import Ending
from handlers.book.book import DESTINATIONS, Book
from handlers.book.payments import Payments
from handlers.book.step import Step


def depart(
    step: Step, action_id: str, to: str, ex_date: date, first_output: int, new_ids: Mapping[str, str] | None
) -> None:
    """Sends off the series that an action has just adjusted or made, with the outputs that announce them.

    The book keeps them as ended, for what is dated before the ex-date and for a reversal.
    """
    book, moved = step.book, []
    for series_id in sorted(key for key, undo in book.undo.rows(action_id).items() if undo.after):
        listing = book.series.rows()[series_id]
        moved.append(
            MovedSeries(
                listing=listing,
                positions=dict(sorted(book.positions.accounts(series_id).items())),
                o_class=book.o_classes.get(listing.terms.product_code),
                last_price=book.last_series_price(series_id, date.max),
                has_balanced=bool(book.balanced.get(series_id)),
            )
        )
        book.series.put(series_id, listing._replace(ended=Ending(day=ex_date, reason="moved")))
    book.link(DESTINATIONS, to, ex_date)
    made = step.outputs[first_output:]
    step.outputs[first_output:] = [output for output in made if isinstance(output, Payments)]
    step.letters.append(
        SeriesMove(
            sender=book.underlying,
            recipient=to,
            action_id=action_id,
            ex_date=ex_date,
            format=2,
            market=book.header.market,
            currency=book.header.currency,
            positions_from=book.header.positions_from,
            series=moved,
            new_series_ids=dict(new_ids or {}) or None,
            outputs=[output for output in made if not isinstance(output, Payments)],
        )
    )


def recall(book: Book, action_id: str, ex_date: date, *, returns: bool) -> Recall | None:
    """The request for the series that an action moved, if it moved any."""
    series = [undo.after for _, undo in sorted(book.undo.rows(action_id).items()) if undo.after]
    if not series or series[0].underlying == book.underlying:
        return None
    return Recall(
        sender=book.underlying,
        recipient=series[0].underlying,
        action_id=action_id,
        ex_date=ex_date,
        series=series,
        returns=returns,
    )
