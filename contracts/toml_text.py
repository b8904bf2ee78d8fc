"""Reads TOML that a person gave, in time and memory that are in proportion to its size.

`tomllib` has no limits: a dotted key costs the square of its parts, and nesting is recursion. So the text is measured
before it is parsed. The limits lie far beyond any valid policy or mapping.
"""

import re
import tomllib
from decimal import Decimal
from typing import Any

MAX_DEPTH = 16

_MOST_BITS = 1024
_LONGEST_CAUSE = 200
_PART = r"""(?: [\w-]++ | "(?!"")(?:[^"\\\n]++|\\.)*+" | '(?!'')[^'\n]*+' )"""
# Strings and comments are tokens, so that no dot or bracket in them counts. No value has more than one dot.
_TOKEN = re.compile(
    rf"""  \#[^\n]*+
         | "{{3}} (?: [^"\\]++ | \\[\s\S] | "(?!"") )*+ "{{3,5}}
         | '{{3}} (?: [^']++ | '(?!'') )*+ '{{3,5}}
         | (?P<long_key> {_PART} (?: [ \t]*+\.[ \t]*+ {_PART} ){{{MAX_DEPTH}}} )
         | {_PART}
         | (?P<opens>[\[{{]) | (?P<closes>[\]}}]) | (?P<unended>["'])""",
    re.VERBOSE,
)


class InvalidToml(ValueError):
    """The text names the cause."""


def read_toml(text: str) -> dict[str, Any]:
    """The file's keys, with exact decimals."""
    text = text.removeprefix("\ufeff")
    _check_depth(text)
    try:
        keys = tomllib.loads(text, parse_float=_decimal)
    except InvalidToml:
        raise
    except tomllib.TOMLDecodeError as error:
        cause, at, place = str(error).rpartition(" (at ")
        raise InvalidToml(f"not valid TOML: {cause[:_LONGEST_CAUSE]}{at}{place}") from None
    except ValueError:
        raise InvalidToml("a whole number has too many digits") from None
    _check_whole_numbers(keys, ())
    return keys


def _check_depth(text: str) -> None:
    depth = 0
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        if kind == "unended":
            # The parser stops here too, and says why.
            return
        depth += (kind == "opens") - (kind == "closes")
        if kind == "long_key" or depth > MAX_DEPTH:
            line = text.count("\n", 0, token.start()) + 1
            if kind == "long_key":
                raise InvalidToml(f"line {line}: the key {token[0][:40]}... has more than {MAX_DEPTH} dotted parts")
            raise InvalidToml(f"line {line}: arrays or inline tables are nested more than {MAX_DEPTH} deep")


def _decimal(text: str) -> Decimal:
    try:
        return Decimal(text)
    except ArithmeticError:
        raise InvalidToml(f"the number {text[:40]} is out of range") from None


def _check_whole_numbers(value: object, path: tuple[str, ...]) -> None:
    """Python reads a hexadecimal number of any length, and then takes minutes to make a decimal of it."""
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise InvalidToml(f"{'.'.join(path)[:_LONGEST_CAUSE]} has too many digits")
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            _check_whole_numbers(each, (*path, str(key)))
