"""Checks that the cash of each action nets to zero, across releases and in spite of retention."""

from collections.abc import Collection

from contracts import CashInstruction, Output
from worker.kafka.records import Log
from worker.partitions.balance import CashBalance, Imbalance

# An exercise is one account's side, and only an exercise pays for these reasons.
_OF_EXERCISES = ("fraction", "cash_exercise", "deliverable_cash")


class PublishedCash:
    """Give it what earlier releases published, in order, and then the replay of this one's work."""

    def __init__(self, trimmed: Collection[Log]) -> None:
        self._trimmed = trimmed
        self._balance = CashBalance()
        self._paid: set[tuple[str, str]] = set()
        self._oldest: dict[tuple[Log, int], tuple[str, str]] = {}

    def earlier(self, cash: CashInstruction, log: Log, journal_partition: int) -> None:
        """Leaves out each journal partition's oldest action in a trimmed log, since retention may have cut it."""
        action = cash.underlying, cash.action_id
        if log not in self._trimmed or self._oldest.setdefault((log, journal_partition), action) != action:
            self.add(cash)

    def add(self, output: Output) -> None:
        """Counts a reversal only if the payment that it undoes was counted."""
        if output.type != "cash_instruction":
            return
        action = output.underlying, output.action_id
        if output.reason in _OF_EXERCISES:
            self._paid.discard(action)
        elif output.reverses is None:
            self._paid.add(action)
        if action in self._paid:
            self._balance.add(output)

    def imbalances(self) -> list[Imbalance]:
        return self._balance.imbalances()
