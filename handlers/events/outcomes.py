"""A digest of what a decision would pay and change in its own book, so that it can be held to what was shown."""

from collections.abc import Callable
from hashlib import blake2b

from pydantic_core import to_json

from handlers.book.step import Step
from handlers.settlement import cash

# Not ids and dates, which move with each day close.
_SUBSTANCE = {"type", "series_id", "account", "amount", "currency", "isin", "shares", "long", "short"}
_SUBSTANCE |= {"strike", "lot_size", "deliverable", "settlement_price"}


def digest_of_dry_run(step: Step, work: Callable[[], object]) -> str:
    first = len(step.outputs)
    with step.dry_run():
        work()
        results = [each for each in cash.expand_payments(step.outputs[first:]) if each.type != "action_status"]
        return blake2b(to_json(results, include={"__all__": _SUBSTANCE}), digest_size=16).hexdigest()
