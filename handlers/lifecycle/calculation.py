"""The calculation behind a status: gathered as a rule goes along, and published with its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from contracts.outputs import CashInstruction, DeliveryInstruction, Doubt, Finding
from contracts.state import Basis, DoubtedPrice, Price
from handlers.lifecycle.blockers import Blocker
from handlers.lifecycle.reads import Reads
from handlers.lifecycle.reasons import Hold, Outcome, Reason, Wait
from handlers.lifecycle.states import State

_MOST_NAMES = 10
REMEDY = "An approval reverses it and runs it anew."


class Verdict(NamedTuple):
    finding: Finding
    blockers: Sequence[Blocker] = ()
    reason: Reason | None = None
    calculation: "Calculation | None" = None
    instructions: tuple[CashInstruction | DeliveryInstruction, ...] = ()
    basis: Basis | None = None
    reads: Reads | None = None
    blockers_by_reason: Mapping[str, Sequence[Blocker]] | None = None
    """Of each check that stops it."""
    doubted: tuple[DoubtedPrice, ...] | None = None
    """None unless a check stopped it."""


class _Need(NamedTuple):
    reason: Wait
    what: str
    blockers: Sequence[Blocker]


@dataclass
class Calculation:
    rule: str
    due: date | None = None
    formula: str | None = None
    ratio: Decimal | None = None
    reference_price: Decimal | None = None
    deadline: date | None = None
    basis: Basis | None = None
    inputs: dict[str, str] = field(default_factory=dict)
    missing: list[_Need] = field(default_factory=list)

    # What the gate needs to know besides, where the event has it.
    series_ids: Sequence[str] = ()
    """The series that it would change."""
    at_close: bool = True
    """It runs when its day is closed, and not when it arrives."""
    ex_date: date | None = None
    currency: str | None = None
    """Of the reference price, if not the book's."""
    cash_for_share: Price | None = None
    """What a deliverable gets for each share that leaves it."""
    worth_in_lieu: Price | None = None
    """What each old share gives in new ones, at the price that is paid for their fraction."""
    ratios: tuple[Decimal, Fraction] | None = None
    """The exchange's own ratio, and that of the terms."""
    dividends: dict[str, Fraction] = field(default_factory=dict)
    """The ordinary dividends that it adds up, by id."""

    def note(self, **inputs: object) -> None:
        for name, value in inputs.items():
            if value is not None:
                self.inputs[name] = f"{value:f}" if isinstance(value, Decimal) else str(value)

    def need(self, reason: Wait, what: str, blockers: Sequence[Blocker] = ()) -> None:
        """Notes a missing input. `blockers` are quick tests that it is still missing.

        They must be given where a position or a series' price could mend it, as those come by the million
        and set off a full review only once no blocker holds.
        """
        self.missing.append(_Need(reason, what, blockers))

    def waiting(self) -> Verdict:
        detail = f"Waiting for {'; and for '.join(need.what for need in self.missing[:_MOST_NAMES])}."
        blockers = [blocker for need in self.missing for blocker in need.blockers]
        if not all(need.blockers for need in self.missing):
            # No position or price can mend it, and it matters for as long as one series stays as it is.
            blockers += [Blocker(series_id) for series_id in self.series_ids] or [Blocker(None)]
        return self.result(self.missing[0].reason, detail)._replace(blockers=blockers)

    def wait_for(self, reason: Wait, what: str) -> Verdict:
        self.need(reason, what)
        return self.waiting()

    def result(self, standing: State | Reason, detail: str) -> Verdict:
        finding = Finding(
            **_on_the_wire(standing),
            detail=detail,
            rule=self.rule,
            formula=self.formula,
            inputs=dict(sorted(self.inputs.items())),
            due=self.due,
            ratio=self.ratio,
            reference_price=self.reference_price,
            deadline=self.deadline,
        )
        return Verdict(
            finding, reason=standing if isinstance(standing, Reason) else None, calculation=self, basis=self.basis
        )


def _on_the_wire(standing: State | Reason) -> dict[str, Any]:
    if isinstance(standing, State):
        return {"status": standing.code, "reason": None}
    return {"status": standing.state.code, "reason": standing.code}


def restated(finding: Finding, standing: State | Reason, detail: str, warnings: Sequence[Doubt] = ()) -> Verdict:
    """The same calculation with another outcome."""
    fields = {name: getattr(finding, name) for name in Finding.model_fields}
    fields |= _on_the_wire(standing) | {"detail": detail, "warnings": tuple(warnings) or None}
    return Verdict(Finding(**fields), reason=standing if isinstance(standing, Reason) else None)


def doubted(finding: Finding, was: Basis, now: Basis, *, announced: str, price: str) -> Verdict | None:
    """What becomes of a result whose inputs have changed. A new announcement holds it; a corrected price flags it."""
    if now.announced != was.announced:
        return restated(finding, Hold.ALREADY_APPLIED, f"{announced} {REMEDY}")._replace(basis=now)
    if now.price and now.price != was.price:
        return restated(finding, Outcome.INPUT_CORRECTED, f"{price} {REMEDY}")._replace(basis=now)
    return None


def listed(names: Sequence[str]) -> str:
    """Names for a sentence, which must stay short however large the book."""
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more
