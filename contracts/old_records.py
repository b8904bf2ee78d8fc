"""Rewrites a record of an earlier format version, where its fields alone say how."""

from collections.abc import Callable
from typing import Any

Fields = dict[str, Any]

_RENAMED = {"said": "status_counts", "heard": "senders"}


def _case(fields: Fields) -> Fields:
    """Before version 3 some fields had other names, and a run's derived figures were kept apart, in `basis`."""
    fields = {_RENAMED.get(name, name): value for name, value in fields.items()}
    announced, price = fields.pop("basis", ("", ""))
    if run := fields.get("run"):
        derived = _derived(run["event"], announced, price)
        run["reads"] = [*run.pop("used", ()), *([figure, "", "", value] for figure, value in derived.items())]
    return fields


def _derived(event: Fields, announced: str, price: str) -> dict[str, str]:
    if event["type"] == "compulsory_transfer":
        return {"compensation": announced, "half_price": price}
    if event.get("ratio") is not None:
        return {"ratio_of_terms": price}
    return {figure: value for figure, value in (("ordinary_dividend", announced), ("cum_price", price)) if value}


UPGRADES: dict[str, Callable[[Fields], Fields]] = dict.fromkeys(("actions", "open_exercises", "exercises"), _case)
"""By table."""
