"""Which listing an id names on a day.

A listing's key in its book is its id. Where upstream gives an id to another contract, the later listing's key is the
id and its first day: `ABC-C50` until 12 June, and then `ABC-C50§2024-06-12`. Keys never leave the engine.
"""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any, TypeVar

from pydantic import BaseModel

from contracts.state import Listing
from contracts.values import MAX_NAME
from handlers.book.book import Book
from handlers.book.index import Indexing

Model = TypeVar("Model", bound=BaseModel)

_SUFFIX = re.compile(r"§\d{4}-\d\d-\d\d")
_SUFFIX_LENGTH = len("§2024-06-12")
_LATER = Indexing[Listing]("series", lambda _, __, each: [(id_of(each), each.named_from)] if each.named_from else [])
_WITH_IDS = ("series_id", "parent_series_id", "from_series", "previous", "detail", "warnings", "inputs", "formula")


def id_of(listing: Listing) -> str:
    """The id by which upstream knows it."""
    return listing.terms.series_id[:-_SUFFIX_LENGTH] if listing.named_from else listing.terms.series_id


def without_day(key: str) -> str:
    return _SUFFIX.sub("", key)


def key_from(series_id: str, day: date) -> str | None:
    """The key of a contract that takes the id on that day. None if the id is too long for one."""
    return f"{series_id}§{day}" if len(series_id) + _SUFFIX_LENGTH <= MAX_NAME else None


def has_reused_ids(book: Book) -> bool:
    return bool(book.reused_ids.groups)


def key_on(book: Book, series_id: str, day: date = date.max) -> str:
    later = book.index(_LATER).last_first(series_id) if has_reused_ids(book) else ()
    return next((each.terms.series_id for each in later if each.named_from and each.named_from <= day), series_id)


def is_superseded(book: Book, listing: Listing) -> bool:
    """Whether its id has gone to a later contract."""
    return key_on(book, id_of(listing)) != listing.terms.series_id


def with_key(book: Book, message: Model) -> Model:
    """Gives a message that names a series the key of the listing that it means, on its own date or else now."""
    if not (has_reused_ids(book) and (series_id := getattr(message, "series_id", None))):
        return message
    key = key_on(book, series_id, getattr(message, "date", date.max))
    return message if key == series_id else message.model_copy(update={"series_id": key})


def with_ids(outputs: Sequence[Model]) -> list[Model]:
    """Gives outputs upstream's ids in place of keys, in their fields and in their text."""
    return [*map(_plain, outputs)]


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return without_day(value)
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, BaseModel):
        return value.model_copy(update={name: _plain(x) for name in _WITH_IDS if (x := getattr(value, name, None))})
    return value
