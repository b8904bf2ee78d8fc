"""Rewrites a record of an earlier format version, where its fields alone say how."""

from collections.abc import Callable
from typing import Any

Fields = dict[str, Any]


def _case(fields: Fields) -> Fields:
    """Before version 3, two of the figures that a run derived were kept apart from the others, in `basis`."""
    announced, price = fields.pop("basis", ("", ""))
    if run := fields.get("run"):
        derived = _derived(run["event"], announced, price)
        run["used"] = [*run.get("used", ()), *([figure, "", "", value] for figure, value in derived.items())]
    return fields


def _derived(event: Fields, announced: str, price: str) -> dict[str, str]:
    if event["type"] == "compulsory_transfer":
        return {"compensation": announced, "half_price": price}
    if event.get("ratio") is not None:
        return {"ratio_of_terms": price}
    return {figure: value for figure, value in (("ordinary_dividend", announced), ("cum_price", price)) if value}


UPGRADES: dict[str, Callable[[Fields], Fields]] = dict.fromkeys(("actions", "open_exercises", "exercises"), _case)
"""By table."""
