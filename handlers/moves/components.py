"""A package's side: its book follows each other share that it delivers, and makes that share's events its own.

Each becomes a `corporate_action` with a `component`, and so has the whole life of one: checks, holds and reversal.
"""

from datetime import date

from contracts.events import CorporateAction
from contracts.letters import BulletinLetter, Subscription
from contracts.state import Case, Component, Listing
from contracts.terms import Merger
from handlers.book.ids import make_id
from handlers.book.step import Step
from handlers.events import agenda, review, revisions
from handlers.intake import dispatch
from handlers.lifecycle.reasons import Wait
from handlers.moves import mirrors
from handlers.reference import packages
from handlers.reference.terms import has_moved


def follow(step: Step, *, is_close: bool) -> None:
    """Brings the book's subscriptions and its components' actions up to date, after any step.

    A share is given up only at a close, since the sequencer asks for letters after those.
    """
    book, seen = step.book, 0
    while (is_close and (book.package_classes.groups or book.components.groups)) or _has_new_package(step, seen):
        seen = len(book.log)
        _update_subscriptions(step, may_drop=is_close)
        is_close = False
        for isin in sorted(book.components.rows()):
            _mirror(step, isin)


def _has_new_package(step: Step, since: int) -> bool:
    """Whether a package has changed, other than by one more series of a kind that the book follows already."""
    book = step.book
    changes = ((old, table.get(key)) for table, _, key, old in book.log[since:] if table is book.series)
    return any(
        any(each and each.terms.deliverable for each in (old, new))
        and not (new and _is_like_the_others(step, old, new))
        for old, new in changes
    )


def _is_like_the_others(step: Step, old: Listing | None, new: Listing) -> bool:
    book, terms = step.book, new.terms
    if old is not None:
        return old._replace(terms=terms) == new and old.terms.model_copy(update={"version": terms.version}) == terms
    if new.history or new.ended or book.package_classes.get(terms.product_code) is None:
        return False
    for isin in set(terms.components) - {book.underlying}:
        if book.components.get(isin) is None:
            return False
        for entry in (bulletin := book.bulletin_of(isin)).events:
            action = mirrors.action_for(step, isin, entry, bulletin)
            if action and not book.case(action.id) and _is_missing_from_a_package(step, action, entry.event.id, [new]):
                return False
    return True


def _packages(step: Step) -> list[Listing]:
    """Lists the series that have a deliverable.

    An expired one can still have a late exercise or correction, and so counts until the horizon.
    """
    listings = step.book.series.rows().values()
    return [x for x in listings if x.terms.deliverable and x.terms.expiry >= step.days.horizon]


def _update_subscriptions(step: Step, *, may_drop: bool) -> None:
    book, listings = step.book, _packages(step)
    classes: dict[str, bool] = {}
    for each in listings:
        if each.ended is None and each.terms.expiry >= step.days.closed:
            is_made = any(past.changed_deliverable and not past.terms.deliverable for past in each.history)
            classes[each.terms.product_code] = is_made or classes.get(each.terms.product_code, False)
    for code in sorted({*classes, *book.package_classes.rows()}):
        book.package_classes.put(code, classes.get(code))

    past = [old.terms for each in listings for old in each.history if old.until >= step.days.horizon]
    terms = [*(each.terms for each in listings if not has_moved(each)), *(each for each in past if each.deliverable)]
    wanted = {isin for each in terms for isin in each.components} - {book.underlying}
    known = set(book.components.rows())
    for isin in sorted(wanted ^ known if may_drop else wanted - known):
        book.components.put(isin, Component(since=packages.first_new_ex_date(step)) if isin in wanted else None)
        for table in (book.component_events, book.component_quotes, book.mirrored):
            table.drop(isin)
        step.letters.append(Subscription(sender=book.underlying, recipient=isin, stands=isin in wanted))


def receive(step: Step, letter: BulletinLetter) -> None:
    if step.book.components.get(letter.sender):
        first = len(step.outputs)
        step.book.keep_bulletin(letter.sender, letter.bulletin)
        _mirror(step, letter.sender)
        review.review_book(step, exercises=_exercises_to_review(step))
        dispatch.release_created(step, first)


def _exercises_to_review(step: Step) -> list[Case] | None:
    """Gives None for all, unless closes alone have changed. A close serves no exercise of an earlier day."""
    book = step.book
    if any(table in (book.actions, book.component_events) for table, *_ in book.log):
        return None
    first = min((day for table, _, day, _ in book.log if table is book.component_quotes), default=str(date.max))
    return agenda.exercises_after_figure(step, [Wait.MISSING_PRICE, Wait.OTHER_CURRENCY], lambda day: str(day) >= first)


def _mirror(step: Step, isin: str) -> None:
    """Turns a component's events into corporate actions of this book.

    Only a change in the bulletin makes a revision, so one that an operator has sent here stands until then.
    """
    book, bulletin, digests = step.book, step.book.bulletin_of(isin), {}
    holders = _packages(step) if bulletin.events else []
    for entry in bulletin.events:
        action = mirrors.action_for(step, isin, entry, bulletin)
        if action is None or not (
            book.case(action.id) or _is_missing_from_a_package(step, action, entry.event.id, holders)
        ):
            continue
        if any(_joined_on(each, isin) == action.ex_date for each in holders) and not action.query:
            query = f"{isin} joined the packages on this very ex-date, perhaps already in its new terms."
            action = action.model_copy(update={"query": query})
        if not action.query and (before := _book_on(holders, action.ex_date) - {book.underlying}):
            query = f"On that ex-date the packages were under {min(before)}, where it may have been dismissed already."
            action = action.model_copy(update={"query": query})
        digests[action.id] = make_id(action.model_dump_json())
        if book.mirrored.get(action.id, isin) != digests[action.id]:
            known = book.case(action.id)
            revision = (known.dismissed or known.event).revision + 1 if known else 1
            revisions.receive_event(step, action.model_copy(update={"revision": revision}))
            dispatch.release(step, f"action {action.id}")
    book.mirrored.replace(digests, isin)


def _is_missing_from_a_package(step: Step, action: CorporateAction, own_id: str, holders: list[Listing]) -> bool:
    """Whether a package lacks the action. The event that brought the share in may be reported under both ISINs."""
    isin, ex_date = action.component or "", action.ex_date

    def has_had(listing: Listing) -> bool:
        return any(x.until == ex_date and mirrors.is_of(x.action_id or "", own_id) for x in listing.history)

    if ex_date is None or action.is_withdrawn:
        return False
    since, is_an_end = step.book.components.rows()[isin].since, isinstance(action.terms, Merger)
    return any(
        (not has_moved(each) and packages.lacks(step, each, isin, ex_date))
        or (
            ex_date >= min(since, packages.joined_on(each, isin) or since)
            and packages.has_missed(each, isin, ex_date, is_an_end=is_an_end)
        )
        for each in holders
        if not has_had(each)
    )


def _book_on(holders: list[Listing], day: date | None) -> set[str]:
    """Gives the ISINs that the packages were under on that day, if they have changed since."""
    pasts = (next((x for x in each.history if day and x.until > day), None) for each in holders if not has_moved(each))
    return {past.terms.underlying for past in pasts if past}


def _joined_on(listing: Listing, isin: str) -> date | None:
    return packages.joined_on(listing, isin) if isin in listing.terms.components and not has_moved(listing) else None
