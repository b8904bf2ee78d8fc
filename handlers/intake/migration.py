"""Brings books that an earlier release stored up to today's format. No rule knows of an earlier release."""

from handlers.book import days
from handlers.book.step import Step
from handlers.book.store import BookStore
from handlers.events import corrections
from handlers.intake.from_version_1 import to_version_2


def migrate(store: BookStore) -> None:
    """Migrates whatever is outdated. Call it before the books, the closed days or the policy next change."""
    outdated, store.outdated = {key[:2] for key in store.outdated}, {}
    if ("", "closes") in outdated:
        store.share(days.with_horizons(store.closes, store.policy))
        store.book("").first_policy.put("", store.policy)
        store.keep(store.book(""))
    for underlying in sorted({underlying for underlying, _ in outdated} & store.books.keys()):
        step = store.step(underlying)
        if (underlying, "header") in outdated:
            to_version_2(step)
        _to_version_3(step)
        store.keep(step.book)


def _to_version_3(step: Step) -> None:
    """Takes a book from format version 2 to 3.

    Version 2 kept a component's events and closes in one record, and had another digest of corrected positions.
    """
    book = step.book
    for isin, component in sorted(book.components.rows().items()):
        if component.heard:
            book.mirrored.replace(component.mirrored or {}, isin)
            book.keep_bulletin(isin, component.heard)
    for event_id in sorted(book.corrections.groups):
        # Each is written anew, so that the next start does not migrate the book again.
        for what, correction in list(book.corrections.rows(event_id).items()):
            book.corrections.put(what, correction._replace(), event_id)
        corrections.digest_positions_anew(step, event_id)
