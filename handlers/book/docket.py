"""Finds a book's events by how they stand, without a look at the others. All come in order of arrival."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from datetime import date
from typing import TypeVar, cast

from contracts.events import Event
from contracts.state import Case
from handlers.book.book import Book
from handlers.book.index import Indexing
from handlers.kinds import KINDS, ex_date_of
from handlers.lifecycle.reasons import Hold, Reason, Trait
from handlers.lifecycle.standing import is_open, is_stuck, reason_of

E = TypeVar("E", bound=Event)


def by(labels: Callable[[Case], Iterable[Hashable]], table: str = "actions") -> Indexing[Case]:
    """Indexes the events of a table by any labels."""
    return Indexing(table, lambda _group, _key, case: [(label, case.arrival) for label in labels(case)])


def _ex_dates_if_open(case: Case) -> set[date | None]:
    return {ex_date_of(case.event), ex_date_of(case.in_force)} - {None} if is_open(case) else set()


def _claimed_ex_date(case: Case) -> set[date | None]:
    stands = case.run or (is_open(case) and reason_of(case) is not Hold.SAME_EX_DATE)
    return {ex_date_of(case.in_force)} - {None} if stands else set()


_BY_TYPE = by(lambda case: [case.event.type])
_RUN = by(lambda case: [case.run is not None])
_ENDING = by(lambda case: [KINDS[case.event.type].may_end_share])
_OPEN = by(lambda case: [is_open(case)])
_OPEN_BY_EX_DATE = by(_ex_dates_if_open)
_BY_CLAIM = by(_claimed_ex_date)
_CLAIMS = by(lambda case: [bool(_claimed_ex_date(case))])
_STUCK_BY_DUE = by(lambda case: [case.status.due] if case.status and case.status.due and is_stuck(case) else [])
_BY_REASON = {
    table: by(lambda case: filter(None, [reason_of(case)]), table)
    for table in ("actions", "open_exercises", "exercises")
}


def of_type(book: Book, event_type: type[E]) -> list[tuple[Case, E]]:
    """The events of one type, each with its latest revision, for a rule that rests on that type."""
    name = event_type.model_fields["type"].default
    return [(case, cast(E, case.event)) for case in book.index(_BY_TYPE).rows(name)] if book.actions.groups else []


def applied(book: Book) -> list[Case]:
    """The actions that have run and are not reversed."""
    return [*book.index(_RUN).rows(True)] if book.actions.groups else []


def endings(book: Book) -> list[Case]:
    """The events that may end the share, however they stand."""
    return [*book.index(_ENDING).rows(True)] if book.actions.groups else []


def open_actions(book: Book) -> Iterator[Case]:
    return book.index(_OPEN).rows(True)


def open_with_ex_date_by(book: Book, day: date) -> Iterator[Case]:
    """The open actions of which the revision in force, or the latest, goes ex by that day."""
    if book.actions.groups:
        index, last = book.index(_OPEN_BY_EX_DATE), None
        for case in index.rows(*(each for each in index.labels if each <= day)):
            if case is not last:
                yield (last := case)


def claiming(book: Book, ex_dates: Iterable[date]) -> Iterator[Case]:
    """The actions that have run or may run on those ex-dates, without those held as the second of their day."""
    return book.index(_BY_CLAIM).rows(*ex_dates)


def claiming_by(book: Book, last: date) -> Iterator[Case]:
    """As `claiming`, for every ex-date up to that one."""
    return (case for case in book.index(_CLAIMS).rows(True) if (ex_date_of(case.in_force) or date.max) <= last)


def stuck_due_days(book: Book) -> Iterable[date]:
    return book.index(_STUCK_BY_DUE).labels


def reasons(book: Book, table: str = "actions") -> Iterable[Reason]:
    """The reasons that the events of a table now have."""
    return book.index(_BY_REASON[table]).labels if book.tables[table].groups else ()


def with_reason(book: Book, *wanted: Reason, table: str = "actions") -> list[Case]:
    return [*book.index(_BY_REASON[table]).rows(*wanted)] if book.tables[table].groups else []


def with_trait(book: Book, trait: Trait) -> list[Case]:
    return with_reason(book, *(reason for reason in reasons(book) if trait in reason.row.traits))
