"""A book's positions, by series and account."""

import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

from contracts.state import Holding
from handlers.book.table import Table

# The accounts of a series share one record. Those beyond this many are spread by hash, so that each record fits.
_FIRST_PAGE_ACCOUNTS = 32
_FURTHER_PAGES = 4096
# A search for a day on which a series balanced asks for two totals of each day that is kept.
_MOST_TOTALS = 1024
_NONE: Mapping[str, Holding] = MappingProxyType({})
_NO_PAGES: Mapping[str, dict[str, Holding]] = MappingProxyType({})


Measure = Callable[..., tuple[Hashable, int]]
"""Gives a class and an amount for one account. It is passed the account, its holding and any further arguments."""
Totals = dict[Any, list[int]]
"""For each class that has any account, the number of accounts and the sum of their amounts."""


class Ledger:
    __slots__ = ("_totals", "pages")

    def __init__(self, pages: Table[dict[str, Holding]]) -> None:
        self.pages = pages
        self._totals: dict[str, dict[tuple[Measure, tuple[Hashable, ...]], Totals]] = {}

    def totals(self, series_id: str, measure: Measure, *arguments: Hashable) -> Totals:
        """Adds a measure up over a series' accounts.

        The totals of a large series then follow its changes, so asking again after each row does not visit them all.
        """
        kept = self._totals.get(series_id)
        if kept and (found := kept.get((measure, arguments))) is not None:
            return found
        found, pages = {}, self.pages.groups.get(series_id, _NO_PAGES)
        for page in pages.values():
            _add(found, measure, arguments, page.items(), 1)
        if len(pages) > 1:
            if not self._totals:
                self.pages.observers += (self._follow,)
            kept = self._totals.setdefault(series_id, {})
            kept[measure, arguments] = found
            if len(kept) > _MOST_TOTALS:
                del kept[next(iter(kept))]
        return found

    def _follow(
        self, series_id: str, _: str, old: Mapping[str, Holding] | None, new: Mapping[str, Holding] | None
    ) -> None:
        if kept := self._totals.get(series_id):
            old, new = old or _NONE, new or _NONE
            gone = [(account, held) for account, held in old.items() if new.get(account) is not held]
            come = [(account, held) for account, held in new.items() if old.get(account) is not held]
            for (measure, arguments), totals in kept.items():
                _add(totals, measure, arguments, gone, -1)
                _add(totals, measure, arguments, come, 1)

    def forget_totals(self) -> None:
        """Drops the running totals, which frees their memory and spares later rows the work of updating them."""
        if self._totals:
            self._totals = {}
            self.pages.observers = tuple(each for each in self.pages.observers if each != self._follow)

    def accounts(self, series_id: str) -> Mapping[str, Holding]:
        pages = self.pages.groups.get(series_id)
        if pages is None:
            return _NONE
        if len(pages) == 1:
            return next(iter(pages.values()))
        return {account: held for page in pages.values() for account, held in page.items()}

    def get(self, series_id: str, account: str) -> Holding | None:
        pages = self.pages.groups.get(series_id)
        return pages.get(_page_of(pages, account), _NONE).get(account) if pages else None

    def put(self, series_id: str, account: str, held: Holding | None) -> None:
        """Stores a holding, or with None removes it."""
        pages = self.pages.groups.get(series_id)
        name = _page_of(pages, account) if pages else ""
        # A copy, since a step that is undone puts the old page back.
        page = dict(pages.get(name, _NONE)) if pages else {}
        if held is None:
            page.pop(account, None)
        else:
            page[account] = held
        self.pages.put(name, page or None, series_id)

    def lookup(self, series_id: str) -> Callable[[str], Holding | None]:
        """`get` for the accounts of one series, until that changes."""
        pages = self.pages.groups.get(series_id, _NO_PAGES)
        return (
            pages[""].get if len(pages) == 1 and "" in pages else partial(self.get, series_id) if pages else _NONE.get
        )

    def put_all(self, series_id: str, holdings: dict[str, Holding]) -> None:
        pages = self.pages.groups.get(series_id, _NO_PAGES)
        page = pages[""] | holdings if "" in pages else holdings
        if holdings and len(pages) == ("" in pages) and len(page) <= _FIRST_PAGE_ACCOUNTS:
            self.pages.put("", page, series_id)
        else:
            for account, held in holdings.items():
                self.put(series_id, account, held)

    def drop(self, series_id: str) -> None:
        self.pages.drop(series_id)


def _page_of(pages: Mapping[str, Mapping[str, Holding]], account: str) -> str:
    first = pages.get("")
    if first is not None and (account in first or (len(pages) == 1 and len(first) < _FIRST_PAGE_ACCOUNTS)):
        return ""
    return str(zlib.crc32(account.encode()) % _FURTHER_PAGES)


def _add(
    totals: Totals, measure: Measure, arguments: tuple[Hashable, ...], rows: Iterable[tuple[str, Holding]], sign: int
) -> None:
    for account, held in rows:
        label, amount = measure(account, held, *arguments)
        if (total := totals.get(label)) is None:
            totals[label] = [sign, sign * amount]
        elif total[0] + sign:
            total[0] += sign
            total[1] += sign * amount
        else:
            del totals[label]
