"""Which books an exchange rate for all of them can concern, so that each such rate does not visit every book."""

from collections import defaultdict


class RateUsers:
    """The books that have looked up each rate, and those that have changed.

    It is never stored: after a restore every book counts as changed, and visiting one needlessly publishes nothing.
    """

    def __init__(self) -> None:
        self.changed: set[str] = set()
        """The books that have had other input since such a rate last visited them."""
        self._by_rate: defaultdict[str, set[str]] = defaultdict(set)

    def note(self, rate: str, underlying: str) -> None:
        """Remembers that a book has looked up that day and pair, whether or not it found a rate."""
        self._by_rate[rate].add(underlying)

    def take(self, rate: str) -> list[str]:
        """The books to visit, in order."""
        found, self.changed = self.changed.union(self._by_rate.get(rate, ())), set()
        return sorted(found)

    def start_afresh(self, underlyings: set[str]) -> None:
        self.changed = underlyings
        self._by_rate.clear()
