import json
import tomllib
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contracts import PolicyError
from contracts.toml_text import MAX_DEPTH, read_toml
from handlers import read_policy
from worker.files.mappings.model import MappingError, parse_mapping

MANY = 30_000
DOTTED, NESTED = "line 2: the key .* has more than 16 dotted parts", "line 2: .* nested more than 16 deep"
EXCESSES = {
    "dotted key": ("a." * MANY + "a = 1", DOTTED),
    "quoted parts": ("\"a\" . 'b'\t." * MANY + '"" = 1', DOTTED),
    "key with no value": ("a." * MANY, DOTTED),
    "table": ("[" + "a." * MANY + "a]", DOTTED),
    "array of tables": ("[[" + "a." * MANY + "a]]", DOTTED),
    "key in an inline table": ('checks = {b = """x"""", ' + "a." * MANY + "a = 1}", DOTTED),
    "inline tables": ("checks = " + "{a = " * MANY + "1" + "}" * MANY, NESTED),
    "arrays": ("checks = " + "[" * MANY, NESTED),
    "whole number": ("checks = " + "9" * MANY, "a whole number has too many digits"),
    "hexadecimal": ("limits.price_factor = 0x" + "f" * MANY, "limits.price_factor has too many digits"),
    "exponent": ("checks = 1e" + "9" * 30, "the number 1e9+ is out of range"),
    "long key twice": (f"[{'a' * MANY}]\n" * 2, r"not valid TOML: Cannot declare .{0,200} \(at line 3"),
    "as deep as may be": ("checks = " + f"{{{'a.' * (MAX_DEPTH - 1)}a = " * MAX_DEPTH + "1" + "}" * MAX_DEPTH, "."),
}


@pytest.mark.parametrize("excess", EXCESSES)
@pytest.mark.parametrize(("read", "error"), [(read_policy, PolicyError), (parse_mapping, MappingError)])
def test_an_excess_is_named(read, error, excess):
    text, cause = EXCESSES[excess]
    with pytest.raises(error, match=cause) as refusal:
        read(f"# It's [only a comment\n{text}\n")
    assert len(str(refusal.value)) < 300


def test_too_many_markets_are_refused():
    with pytest.raises(PolicyError, match="to be stored in one record"):
        read_policy("".join(f'markets.{number:04}.preset = "occ"\n' for number in range(5000)))


texts = st.lists(st.sampled_from(["a." * 20, "[" * 20, "{" * 20, '"', "'", "\\", "#", "\n", " "])).map("".join)


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(texts, st.sampled_from(['a = "{}"', "a = '{}'", 'a = """{}"""', "a = '''{}'''", "# {}", '"{}" = 1.5', None]))
def test_strings_and_comments_neither_count_nor_hide_what_follows(text, form):
    line = form.format(text) if form else f"a = {json.dumps(text)}"
    try:
        keys = tomllib.loads(line, parse_float=Decimal)
    except tomllib.TOMLDecodeError:
        with pytest.raises(ValueError, match=r"not valid TOML|more than 16"):
            read_toml(line)
        return
    assert read_toml(line) == keys
    with pytest.raises(ValueError, match="dotted parts"):
        read_toml(f"{line}\n{'b.' * MAX_DEPTH}b = 1")
