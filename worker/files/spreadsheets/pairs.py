"""Cells that hold several named values: a deliverable, and the new codes of classes or ids of series."""

import re

import jiter

from worker.files.spreadsheets.cells import BadCell, Cell

_ARROW = re.compile(r"=>|->|→|=")
# One decimal mark, whatever the file's: a cell of several numbers gives no column from which to tell.
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")


def _pairs(cell: Cell, example: str) -> dict[str, str]:
    found = [_sides(part) for part in re.split(r"[;|\n]", str(cell)) if part.strip()]
    pairs = {sides[0]: sides[1] for sides in found if len(sides) == 2 and all(sides)}
    if not pairs or len(pairs) < len(found):
        raise BadCell(f"must be written as {example}, with each name once")
    return pairs


def _sides(pair: str) -> list[str]:
    """A colon parts them only if nothing else does, since an id such as NSE:ABC has one."""
    return [side.strip() for side in (_ARROW.split(pair) if _ARROW.search(pair) else pair.split(":"))]


def _json(cell: Cell) -> object:
    """As exdate writes such a cell."""
    try:
        return jiter.from_json(str(cell).encode(), float_mode="decimal", catch_duplicate_keys=True)
    except (ValueError, ArithmeticError):
        raise BadCell("begins as JSON, but is not valid") from None


def new_product_codes(cell: Cell) -> object:
    return _json(cell) if str(cell).startswith("{") else _pairs(cell, "ABC=ABX; AB6=AB7")


def new_series_ids(cell: Cell) -> object:
    return _json(cell) if str(cell).startswith("{") else _pairs(cell, "ABC-C100=ABC-C50; ABC-C50=ABC-C25")


def deliverable(cell: Cell) -> object:
    if str(cell).startswith("{"):
        return _json(cell)
    example = "NL00EXDT0013=33; cash=20.50"
    pairs = _pairs(cell, example)
    shares = {name.upper(): value for name, value in pairs.items()}
    if len(shares) < len(pairs) or not all(map(_NUMBER.fullmatch, shares.values())):
        raise BadCell(f"must be written as {example}, with each name once and a decimal point")
    return {"cash": shares.pop("CASH", "0"), "shares": shares}


READERS = {"deliverable": deliverable, "new_product_codes": new_product_codes, "new_series_ids": new_series_ids}
