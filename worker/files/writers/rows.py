"""An output as one flat row, with the columns named after its fields."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import to_json

from contracts.outputs import Output
from contracts.wire import OUTPUT_TYPES

Cell = str | bool | int | Decimal | date | None

_SPREAD = ("previous", "approval")
# Columns added since the first release, oldest first. They come last, so that every other keeps its place.
_ADDED = (
    "warnings",
    "deliverable",
    "lepo",
    "strike_decimals",
    "price_decimals",
    "previous_product_code",
    "previous_deliverable",
    "isin",
    "approval_first_operator",
    "approval_first_reason",
    "proposed",
    "previous_series_id",
)


@cache
def _paths(output_type: str) -> dict[str, tuple[str, str | None]]:
    paths: dict[str, tuple[str, str | None]] = {}
    for name, field in OUTPUT_TYPES[output_type].model_fields.items():
        if name in _SPREAD:
            model: Any = (*get_args(field.annotation), field.annotation)[0]
            paths |= {f"{name}_{part}": (name, part) for part in model.model_fields}
        else:
            paths[name] = name, None
    return {column: paths[column] for column in _ordered(paths)}


def _ordered(names: Collection[str]) -> list[str]:
    return [name for name in names if name not in _ADDED] + [name for name in _ADDED if name in names]


def all_columns() -> list[str]:
    """Those of every type, each once."""
    return _ordered(dict.fromkeys(column for output_type in OUTPUT_TYPES for column in _paths(output_type)))


def row(output: Output) -> dict[str, Cell]:
    """Every column of its type, in order. A field with no fixed parts is JSON text."""
    cells: dict[str, Cell] = {}
    for column, (name, part) in _paths(output.type).items():
        value = getattr(output, name)
        if part and value is not None:
            value = getattr(value, part)
        cells[column] = (
            to_json(value, exclude_none=True).decode() if isinstance(value, dict | tuple | BaseModel) else value
        )
    return cells
