"""The policy file: TOML that overrides the built-in policy, market by market."""

from collections import Counter
from datetime import date
from itertools import islice

from pydantic import Field, ValidationError

from contracts.policy import (
    BUILT_IN,
    BUILT_IN_PRESETS,
    GeneralKeys,
    Limits,
    Market,
    Policy,
    PolicyError,
    Rules,
    periods,
)
from contracts.presets import PRESETS, Changes, advice
from contracts.problems import describe, suggestion
from contracts.toml_text import InvalidToml, read_toml
from contracts.values import Day, Mic, Name

HOLIDAY_KEYS = ("closing_days", "opening_days", "calendar_until")

_MAX_STORED_BYTES = 500_000


class _Change(Rules):
    start: Day = Field(alias="from")


class _Market(Rules):
    preset: Name | None = None
    calendar: Name | None = None
    closing_days: list[Day] = Field(default_factory=list)
    opening_days: list[Day] = Field(default_factory=list)
    calendar_until: Day | None = None
    changes: list[_Change] = Field(default_factory=list, max_length=200)


class _File(GeneralKeys):
    markets: dict[Mic, _Market] = Field(default_factory=dict)


_PLACES = {
    **dict.fromkeys(_Market.model_fields, "in a market's table, such as [markets.XAMS]"),
    **dict.fromkeys(_File.model_fields, "at the top of the file, before any [table]"),
    **dict.fromkeys(Limits.model_fields, "under [limits]"),
    "from": "in one of a market's changes, such as [[markets.XAMS.changes]]",
}


def _misplaced(error: ValidationError) -> str:
    paths = (problem["loc"] for problem in error.errors() if problem["type"] == "extra_forbidden")
    return "; ".join(
        f"unknown key {'.'.join(str(part)[:60] for part in path)}: {path[-1]} belongs {_PLACES[str(path[-1])]}"
        for path in islice(paths, 5)
        if path[-1] in _PLACES
    )


def _read(text: str) -> _File:
    try:
        return _File.model_validate(read_toml(text))
    except ValidationError as error:
        raise PolicyError(_misplaced(error) or describe(error, [*_PLACES], noun="key")) from None
    except InvalidToml as error:
        raise PolicyError(str(error)) from None


def parse_policy(text: str) -> Policy:
    file = _read(text)
    markets, size = {}, 0
    for mic, given in file.markets.items():
        markets[mic] = _market(mic, given)
        # As they come, since one line can stand for kilobytes of rules.
        _require_room(size := size + len(markets[mic].model_dump_json()))
    policy = Policy(**dict(file) | {"markets": BUILT_IN.markets | markets})
    _require_room(len(policy.model_dump_json()))
    return policy


def _require_room(size: int) -> None:
    if size > _MAX_STORED_BYTES:
        raise PolicyError("markets has too many changes and closing_days to be stored in one record")


def _preset_of(mic: str, given: _Market) -> str | None:
    if given.preset and given.preset not in PRESETS:
        hint = suggestion(given.preset, PRESETS) or f"; the presets are {', '.join(PRESETS)}"
        raise PolicyError(f"markets.{mic}.preset is unknown: {given.preset}{hint}")
    return given.preset or BUILT_IN_PRESETS.get(mic)


def _own_changes(mic: str, given: _Market) -> Changes:
    own: Changes = [
        (start, {name: getattr(keys, name) for name in keys.model_fields_set & Rules.model_fields.keys()})
        for start, keys in [(date.min, given), *((change.start, change) for change in given.changes)]
    ]
    for (start, key), times in Counter((start, key) for start, keys in own for key in keys).items():
        if times > 1:
            raise PolicyError(f"markets.{mic}.changes sets {key} twice from {start}")
    return own


def _market(mic: str, given: _Market) -> Market:
    preset = PRESETS.get(_preset_of(mic, given) or "")
    calendar = given.calendar or (preset and preset.calendar)
    if not calendar:
        raise PolicyError(
            f"markets.{mic}.calendar is missing; a market other than {', '.join(BUILT_IN.markets)} "
            f"must name its calendar or a preset{advice(mic)}"
        )
    if both := set(given.closing_days) & set(given.opening_days):
        raise PolicyError(f"markets.{mic} has {min(both)} in both closing_days and opening_days")
    return Market(
        calendar=calendar,
        closing_days=tuple(sorted(set(given.closing_days))),
        opening_days=tuple(sorted(set(given.opening_days))),
        calendar_until=given.calendar_until,
        periods=periods(preset.changes if preset else [], _own_changes(mic, given)),
    )


def origins(text: str, mic: str, day: date) -> dict[str, str]:
    """Where each key that holds in that market on that day was set. Any other has its default."""
    given = _read(text).markets.get(mic) or _Market()
    name, found = _preset_of(mic, given), dict[str, str]()
    layers = [(f"preset {name}", PRESETS[name].changes)] if name else []
    for layer, changes in [*layers, ("policy file", _own_changes(mic, given))]:
        for start, keys in sorted(changes, key=lambda change: change[0]):
            if start <= day:
                found |= dict.fromkeys(keys, layer if start == date.min else f"{layer}, from {start}")
    found["calendar"] = "policy file" if given.calendar else f"preset {name}"
    return found | {key: "policy file" for key in HOLIDAY_KEYS if getattr(given, key)}
