"""Stored statuses as they were published. In a book they name a reused id by its key, which no user knows."""

from contracts.state import Case
from handlers.reference import series_ids


def with_status(case: Case) -> Case:
    return case.model_copy(update={"status": series_ids.with_ids([case.status])[0]}) if case.status else case
