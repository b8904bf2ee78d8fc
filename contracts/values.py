"""The bounded values that messages are made of. Each limit is checked before any work that depends on size."""

import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
)

FIRST_DAY = date(1990, 1, 1)
LAST_DAY = date(2099, 12, 31)
MAX_WHOLE_DIGITS = 15
MAX_DECIMALS = 30
MAX_COUNT = 10**12
MAX_NAME = 128
MAX_CODE = 32

_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MOMENT = re.compile(_DAY.pattern + r"[Tt ][0-9:.]{5,18}([Zz]|[+-][0-9]{2}(:?[0-9]{2})?)")
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_LONGEST_NUMBER = MAX_WHOLE_DIGITS + MAX_DECIMALS + 2
_TOO_MANY_DIGITS = f"may have {MAX_WHOLE_DIGITS} digits before the point and {MAX_DECIMALS} after it"


class Model(BaseModel):
    """Immutable, and strict about field names, since a misspelt one would silently change money."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def plain(number: Decimal) -> str:
    """The number as text, never in exponent form."""
    return format(number, "f")


def _bounded(number: Decimal) -> Decimal:
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int):
        raise ValueError("must be a finite number")
    if number.adjusted() >= MAX_WHOLE_DIGITS or exponent < -MAX_DECIMALS:
        raise ValueError(_TOO_MANY_DIGITS)
    return number if number else number.copy_abs()


# The caches also let the many rows that name one price or day share one object.
@lru_cache(maxsize=65536)
def _read_number(text: str) -> Decimal:
    if not _PLAIN.fullmatch(text):
        raise ValueError("must be a plain decimal number such as 26.50")
    return _bounded(Decimal(text))


def _number(value: object) -> Decimal:
    if isinstance(value, str):
        if len(value) > _LONGEST_NUMBER:
            raise ValueError(_TOO_MANY_DIGITS)
        return _read_number(value)
    if isinstance(value, Decimal):
        return _bounded(value)
    if type(value) is int:
        return _bounded(Decimal(value))
    raise ValueError("must be a finite, exact decimal number such as 26.50")


def _positive(value: object) -> Decimal:
    number = _number(value)
    if number <= 0:
        raise ValueError("must be above zero")
    return number


def _not_negative(value: object) -> Decimal:
    number = _number(value)
    if number < 0:
        raise ValueError("must not be negative")
    return number


def _whole(least: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        if type(value) is not int:
            if isinstance(value, str) and not _PLAIN.fullmatch(value):
                raise ValueError("must be a whole number")
            number = _number(value)
            value = int(number)
            if value != number:
                raise ValueError("must be a whole number")
        if not least <= value <= MAX_COUNT:
            raise ValueError(f"must be from {least} to {MAX_COUNT}")
        return value

    return read


def _in_range(day: date) -> date:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ValueError(f"must be from {FIRST_DAY} to {LAST_DAY}")
    return day


@lru_cache(maxsize=8192)
def _read_day(text: str) -> date:
    if not _DAY.fullmatch(text):
        raise ValueError("must be a date written as 2024-06-21")
    return _in_range(date.fromisoformat(text))


def _day(value: object) -> date:
    if isinstance(value, str):
        return _read_day(value)
    if type(value) is date:
        return _in_range(value)
    raise ValueError("must be a date written as 2024-06-21")


def _moment(value: object) -> datetime:
    if isinstance(value, str) and _MOMENT.fullmatch(value):
        value = datetime.fromisoformat(value.upper())
    if not isinstance(value, datetime) or value.tzinfo is None:
        raise ValueError("must be a time with its offset, written as 2024-06-21T08:30:00+02:00")
    _in_range(value.date())
    return value


@lru_cache(maxsize=65536)
def check_isin(text: str) -> str:
    """Returns the ISIN if its form and check digit (ISO 6166) are right."""
    if not _ISIN.fullmatch(text):
        raise ValueError("must be an ISIN: two capital letters, nine capitals or digits, and a check digit")
    digits = "".join(str(int(character, 36)) for character in text)
    total = sum(sum(divmod(int(digit) << (place % 2), 10)) for place, digit in enumerate(reversed(digits)))
    if total % 10:
        raise ValueError("is not a valid ISIN: its check digit is wrong")
    return text


def _number_in(pattern: str, **bounds: int) -> WithJsonSchema:
    return WithJsonSchema({"type": ["string", "number"], "pattern": f"^{pattern}$", **bounds}, mode="validation")


_UNSIGNED = _PLAIN.pattern.removeprefix("-?")
_AS_TEXT = PlainSerializer(plain, return_type=str, when_used="json")
_NUMBER_OUT = WithJsonSchema({"type": "string", "pattern": f"^{_PLAIN.pattern}$"}, mode="serialization")
_TRIMMED = r"^[^\s\x00-\x1f\x7f]([^\x00-\x1f\x7f]*[^\s\x00-\x1f\x7f])?$"

Number = Annotated[Decimal, PlainValidator(_number), _AS_TEXT, _number_in(_PLAIN.pattern), _NUMBER_OUT]
Positive = Annotated[
    Decimal, PlainValidator(_positive), _AS_TEXT, _number_in(_UNSIGNED, exclusiveMinimum=0), _NUMBER_OUT
]
NotNegative = Annotated[Decimal, PlainValidator(_not_negative), _AS_TEXT, _number_in(_UNSIGNED, minimum=0), _NUMBER_OUT]
# A figure that exdate worked out. The limits on input do not apply to it.
Result = Annotated[Decimal, _AS_TEXT, _NUMBER_OUT]

Count = Annotated[int, PlainValidator(_whole(0)), WithJsonSchema({"type": "integer", "minimum": 0})]
CountFromOne = Annotated[int, PlainValidator(_whole(1)), WithJsonSchema({"type": "integer", "minimum": 1})]
Flag = Annotated[bool, Field(strict=True)]

Day = Annotated[
    date,
    PlainValidator(_day),
    PlainSerializer(date.isoformat, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date"}),
]
Moment = Annotated[
    datetime,
    PlainValidator(_moment),
    PlainSerializer(lambda moment: moment.isoformat(), return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]

Isin = Annotated[
    str,
    StringConstraints(strict=True, max_length=64),
    AfterValidator(check_isin),
    WithJsonSchema({"type": "string", "pattern": f"^{_ISIN.pattern}$"}),
]
Name = Annotated[str, StringConstraints(strict=True, max_length=MAX_NAME, pattern=_TRIMMED)]
Code = Annotated[str, StringConstraints(strict=True, max_length=MAX_CODE, pattern=_TRIMMED)]
Mic = Annotated[str, StringConstraints(strict=True, pattern=r"^[A-Z0-9]{4}$")]
Sentence = Annotated[str, StringConstraints(strict=True, strip_whitespace=True, min_length=1, max_length=2000)]
