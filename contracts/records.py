"""The format of the state topic.

A record's key is the JSON array [underlying, table, group, row], and its value is [format version, record].
Each version adds tables and fields to the one before. `handlers.intake.migration` fills them in for an older book.
"""

from datetime import date
from functools import cache
from typing import Any

import jiter
from pydantic import TypeAdapter
from pydantic_core import to_json

from contracts.old_records import UPGRADES
from contracts.policy import Policy
from contracts.state import (
    BookHeader,
    Case,
    Claim,
    ClosedDays,
    Component,
    ComponentEvent,
    Contracts,
    Correction,
    EndedRights,
    Exercised,
    FixedVolatility,
    Fixing,
    Holding,
    KeptApproval,
    Link,
    Listing,
    NewerFormat,
    OClass,
    OfferNotes,
    Parity,
    ParkedInput,
    Price,
    Quote,
    RejectedPosition,
    RejectedSeries,
    RejectionCount,
    Undo,
)
from contracts.takeovers import ValuationInputs
from contracts.values import Result

FORMAT_VERSION = 3
_HEAD = b"[%d," % FORMAT_VERSION
_HEADS = tuple(b"[%d," % version for version in range(1, FORMAT_VERSION + 1))

TABLES: dict[str, Any] = {
    "header": BookHeader,
    "series": Listing,
    "claims": Claim,
    "rejected_series": RejectedSeries,
    "unlisted": date,
    "own_reports": date,
    "reused_ids": date,
    "holdings": dict[str, Holding],
    "balanced": bool,
    "rejected_positions": RejectedPosition,
    "exercised": Exercised,
    "fx_rates": Parity,
    "share_prices": Quote,
    "series_prices": Price,
    "o_classes": OClass,
    "actions": Case,
    "open_exercises": Case,
    "exercises": Case,
    "undo": Undo,
    "used_positions": Contracts,
    "changed": Correction,
    "links": Link,
    "forwarded": Exercised,
    "components": Component,
    "component_events": tuple[int, ComponentEvent],
    "component_quotes": dict[str, Quote],
    "mirrored": str,
    "watchers": str,
    "package_classes": bool,
    "deferred": ParkedInput,
    "approvals": KeptApproval,
    "ended_rights": EndedRights,
    "parked": ParkedInput,
    "rejected": RejectionCount,
    "inbox": str,
    "valuations": ValuationInputs,
    "supplied": Result,
    "offers": OfferNotes,
    "fixing": Fixing,
    "volatilities": FixedVolatility,
    "closes": ClosedDays,
    "policy": Policy,
    "first_policy": Policy,
    # Version 1 only.
    "positions": Holding,
    "cum_positions": Holding,
}

Key = tuple[str, str, str, str]


@cache
def _adapter(table: str) -> TypeAdapter[Any]:
    return TypeAdapter(TABLES[table])


def write_record(key: Key, record: object | None) -> tuple[bytes, bytes | None]:
    if record is None:
        return to_json(key), None
    # A series' defaults are part of the public interface, so they cannot change under a stored record.
    body = _adapter(key[1]).serializer.to_json(record, exclude_defaults=key[1] == "series")
    return to_json(key), b"%b%b]" % (_HEAD, body)


def version_of(value: bytes | None) -> int:
    """The format version of a record that `read_key` has passed."""
    return FORMAT_VERSION if value is None else value[1] - ord("0")


def read_record(key: bytes, value: bytes | None) -> tuple[Key, Any]:
    found = read_key(key, value)
    return found, read_value(found[1], value)


def read_key(key: bytes, value: bytes | None) -> Key:
    underlying, table, group, row = jiter.from_json(key)
    if table not in TABLES or not (value is None or value.startswith(_HEADS)):
        found = "" if value is None else f" {value[1:20].partition(b',')[0].decode(errors='replace')}"
        raise NewerFormat(
            f"state record {key.decode()} has format version{found}, and this release reads up to version "
            f"{FORMAT_VERSION}; run the release that wrote it, or a later one"
        )
    return underlying, table, group, row


def read_value(table: str, value: bytes | None) -> Any:
    if value is None:
        return None
    body = value[len(_HEAD) : -1]
    if table in UPGRADES and not value.startswith(_HEAD):
        body = to_json(UPGRADES[table](jiter.from_json(body)))
    return _adapter(table).validator.validate_json(body)
