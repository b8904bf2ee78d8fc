"""Quick tests that an event is still stuck, so that a million positions do not each set off a full review."""

from collections.abc import Callable, Iterable
from typing import NamedTuple


def always() -> bool:
    return True


class Blocker(NamedTuple):
    series_id: str | None
    """The series whose terms it rests on. None stands for all, and an empty id for none."""
    holds: Callable[[], bool] = always


def any_of(test: Callable[..., bool], rows: Iterable[tuple[object, ...]]) -> Callable[[], bool]:
    """Whether the test holds for any row. A row that has failed it once is not tried again."""
    left = list(rows)

    def holds() -> bool:
        while left and not test(*left[-1]):
            left.pop()
        return bool(left)

    return holds


class Blockers:
    """Those of one event. It is stuck while any holds."""

    def __init__(self, blockers: Iterable[Blocker] = ()) -> None:
        self._left = list(blockers)
        self._changed: set[str | None] = set()

    def series_changed(self, series_id: str) -> None:
        self._changed |= {series_id, None}

    def hold(self) -> bool:
        left = self._left
        while left and (left[-1].series_id in self._changed or not left[-1].holds()):
            left.pop()
        return bool(left)
