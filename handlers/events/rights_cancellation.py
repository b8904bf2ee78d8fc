"""The cancellation of an EXRI names the rights and not the share, so every book is asked whether they are its own."""

from contracts.events import CorporateAction
from contracts.state import EndedRights
from handlers.book.book import Book
from handlers.book.step import Step
from handlers.events import senders


def names_book(book: Book, cancellation: CorporateAction) -> bool:
    if book.underlying == cancellation.underlying:
        return book.header.market is not None or bool(book.actions.groups)
    halves = (senders.source_of(each) for case in book.actions.rows().values() for each in case.senders.values())
    return any(half.rights_isin == cancellation.underlying for half in halves)


def remember(step: Step, cancellation: CorporateAction) -> None:
    """Stores the cancellation in the book that is no share's, for an EXRI that is still to come."""
    step.book.ended_rights.put(
        f"{cancellation.underlying} {cancellation.id}", EndedRights(cancellation, step.days.stamp)
    )


def that_came_first(step: Step, action: CorporateAction) -> list[CorporateAction]:
    """The cancellations of the rights that this names, as they read under its share."""
    everyone, rights = step.shared.books.get(""), action.source and action.source.rights_isin
    found = everyone.ended_rights.rows() if everyone and rights and not action.is_withdrawn else {}
    return [under(action.underlying, each) for _, (each, _) in sorted(found.items()) if each.underlying == rights]


def under(share: str, cancellation: CorporateAction) -> CorporateAction:
    return cancellation.model_copy(update={"underlying": share})
