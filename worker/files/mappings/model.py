"""What a mapping file may say."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StringConstraints,
    ValidationError,
    model_validator,
)

from contracts.problems import describe, shown, suggestion
from contracts.toml_text import InvalidToml, read_toml
from contracts.values import Flag, Model
from worker.files.mappings.expiry import ExpiryRule
from worker.files.mappings.series_ids import PARTS, SeriesIds
from worker.files.reading import DateOrder, DecimalMark
from worker.files.spreadsheets.cells import Cell, Figure, trimmed
from worker.files.spreadsheets.columns import FLAT_TYPES, QUANTITY, SIDES, fields_of, lacking
from worker.files.spreadsheets.times import known_zone

SIDE = "side"
_MOST_DIGITS = 30


class MappingError(ValueError):
    """The text names the key that is wrong."""


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_cell(value: object) -> Cell:
    """A TOML number is a number cell, so that the file's decimal mark does not apply to it."""
    if isinstance(value, str | bool):
        return trimmed(str(value))
    if (
        isinstance(value, int | Decimal)
        and Decimal(value).is_finite()
        and abs(Decimal(value).adjusted()) < _MOST_DIGITS
    ):
        return Figure(Decimal(value), "General")
    if isinstance(value, date) and not isinstance(value, datetime):
        return value.isoformat()
    raise ValueError("must be text, a number, a date, true or false")


def _flat_type(name: str) -> str:
    if name not in FLAT_TYPES:
        raise ValueError(f"must be one of {', '.join(FLAT_TYPES)}")
    return name


_Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_Texts = Annotated[list[_Text], BeforeValidator(_as_list)]
_Patterns = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
_Value = Annotated[Cell, PlainValidator(_as_cell)]


class Lookup(Model):
    """Finds the cell under `by` in the other file's column `key`, and gives the cell under `value`."""

    by: _Text
    file: _Text | None = None
    key: _Text
    value: _Text


class MappingFile(Model):
    type: Annotated[str, AfterValidator(_flat_type)]
    files: _Texts = Field(default_factory=list)
    given: _Texts = Field(default_factory=list)
    skip: _Texts = Field(default_factory=list)
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_zone: Annotated[str, AfterValidator(known_zone)] | None = None
    end_of_day: Flag = False
    titles_under_header: Flag = False
    add_up: Flag = False
    columns: dict[str, Annotated[_Texts, Field(min_length=1)]]
    constants: dict[str, _Value] = Field(default_factory=dict)
    values: dict[str, dict[str, _Value]] = Field(default_factory=dict)
    keep: dict[_Text, _Patterns] = Field(default_factory=dict)
    drop: dict[_Text, _Patterns] = Field(default_factory=dict)
    lookup: dict[str, Lookup] = Field(default_factory=dict)
    expiry: ExpiryRule | None = None
    series_id: SeriesIds | None = None

    @property
    def sources(self) -> list[tuple[str, str]]:
        """Each field that the mapping fills, after the key that fills it."""
        keys: dict[str, Iterable[str]] = {
            "columns": self.columns,
            "constants": self.constants,
            "lookup": self.lookup,
            "given": self.given,
        }
        return [(key, field) for key, fields in keys.items() for field in fields]

    @property
    def parts_only(self) -> set[str]:
        """The fields that are read only to make the series id."""
        return PARTS - fields_of(self.type) if self.series_id else set()

    @model_validator(mode="after")
    def _fills_its_type(self) -> Self:
        if not self.columns:
            raise ValueError("columns must name at least one heading")
        known = fields_of(self.type) - {"type", "meta", "fx_rates", "terms"} | self.parts_only
        known |= {SIDE} if self.type == "position" else set()
        for key, field in self.sources:
            if field not in known:
                raise ValueError(f"{key}.{field[:60]}: {self._why_unknown(field, known)}")
        filled = Counter(field for _, field in self.sources)
        if self.series_id:
            self.series_id.check(set(filled), self.parts_only)
            if "series_id" not in known:
                raise ValueError(f"series_id: a {self.type} has none")
            filled["series_id"] += 1
        if twice := [field for field, times in filled.items() if times > 1]:
            raise ValueError(f"{twice[0]} is filled twice; keep one of its keys")
        if missing := lacking(self.type, {*filled, *(["terms"] if filled.keys() & {"kind", "terms.kind"} else [])}):
            raise ValueError(
                f"a {self.type} needs {', '.join(missing)}; name each under [columns], [constants] or [lookup], "
                "or in given"
            )
        return self

    def _why_unknown(self, field: str, known: set[str]) -> str:
        if field in MappingFile.model_fields:
            return f"{field} belongs at the top of the file, before any [table]"
        if field in PARTS and "series_id" in known:
            return f"a {self.type} has no {field}, except as a part of [series_id]"
        return f'a {self.type} has no such field{suggestion(field, known)}; write field = "Heading"'

    @model_validator(mode="after")
    def _uses_every_key(self) -> Self:
        filled = {field for _, field in self.sources}
        for field, values in self.values.items():
            if field not in self.columns:
                raise ValueError(f"values.{field[:60]}: {shown(field)} is no field under [columns]")
            if len({trimmed(text) for text in values}) < len(values):
                raise ValueError(f"values.{field} has one value twice")
        if self.expiry and "expiry" not in filled:
            raise ValueError("expiry states a rule, but nothing fills the field expiry")
        if self.add_up and self.type != "position":
            raise ValueError("add_up is for positions only")
        if SIDE in filled and QUANTITY not in filled:
            raise ValueError(f"{SIDE} needs {QUANTITY}")
        if QUANTITY in filled and filled & set(SIDES):
            raise ValueError(f"{QUANTITY} stands for long and short; keep one or the other")
        return self


_KEYS = [name for model in (MappingFile, Lookup, ExpiryRule, SeriesIds) for name in model.model_fields]


def parse_mapping(text: str) -> MappingFile:
    try:
        return MappingFile.model_validate(read_toml(text))
    except ValidationError as error:
        raise MappingError(describe(error, _KEYS, noun="key")) from None
    except InvalidToml as error:
        raise MappingError(str(error)) from None
