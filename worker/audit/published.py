"""Stored statuses as they were published. In a book they name a reused id by its key, which no user knows."""

from collections.abc import Sequence
from typing import cast

from contracts import ActionStatus
from contracts.state import Case
from handlers.reference import series_ids


def statuses(stored: Sequence[ActionStatus]) -> list[ActionStatus]:
    return cast(list[ActionStatus], series_ids.with_ids(stored))


def with_status(case: Case) -> Case:
    return case.model_copy(update={"status": statuses([case.status])[0]}) if case.status else case
