"""Turns validation errors into sentences that name the field and the value."""

import json
from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_core import ErrorDetails

_MOST_PROBLEMS = 5
_LONGEST_VALUE = 60


def shown(value: object) -> str:
    """A user's value, short and on one line."""
    text = json.dumps(value, default=str) if isinstance(value, str | bool | list | dict | None) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def suggestion(word: object, known: Iterable[str]) -> str:
    close = get_close_matches(str(word)[:_LONGEST_VALUE].lower(), list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def describe(error: ValidationError, names: Iterable[str], *, tags: Iterable[str] = (), noun: str = "field") -> str:
    """`names` are offered for a misspelt one. `tags` are union labels, which are no part of a field's path."""
    problems = error.errors(include_url=False)
    sentences = [_sentence(problem, [*names], set(tags), noun) for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        sentences.append(f"and {len(problems) - _MOST_PROBLEMS} more")
    return "; ".join(sentences)


def _sentence(problem: ErrorDetails, names: list[str], tags: set[str], noun: str) -> str:
    location, value, context = problem["loc"], problem["input"], problem.get("ctx", {})
    is_whole = isinstance(value, dict) and problem["type"] == "value_error"
    parts = [part for part in location[:-1] if part not in tags]
    parts += [part for part in location[-1:] if part != "[key]" and not (is_whole and part in tags)]
    path = ".".join(str(part)[:_LONGEST_VALUE] for part in parts)
    match problem["type"]:
        case "missing":
            return f"{path} is missing"
        case "extra_forbidden":
            if location[-1] in names:
                return f"unknown {noun} {path}: {location[-1]} is a {noun} elsewhere, but does not belong here"
            return f"unknown {noun} {path}{suggestion(location[-1], names)}"
        case "union_tag_not_found":
            return f"{path}.kind is missing"
        case "union_tag_invalid":
            return f"{path}.kind must be one of {context['expected_tags']} (got {shown(context['tag'])})"
        case "value_error" if is_whole:
            return f"{path}: {context['error']}".removeprefix(": ")
        case "value_error":
            complaint = str(context["error"])
        case "string_pattern_mismatch" if "A-Z" in context["pattern"]:
            complaint = "must be a market identifier code such as XAMS"
        case "string_pattern_mismatch":
            complaint = "must not be empty, start or end with a space, or hold control characters"
        case "model_type" | "model_attributes_type":
            complaint = "must hold named values"
        case _:
            complaint = problem["msg"].removeprefix("Input ").removeprefix("String ").replace("should", "must")
    joint = " " if complaint.startswith(("must", "may", "is ")) else ": "
    return f"{path}{joint}{complaint} (got {shown(value)})"
