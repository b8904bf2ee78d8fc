"""The calculation behind a status: gathered as a rule goes along, and published with its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from contracts.outputs import CashInstruction, DeliveryInstruction, Doubt, Finding
from contracts.state import DoubtedPrice, Price
from handlers.book.dependencies import (
    Awaited,
    Dependencies,
    Need,
    OtherTerms,
    Remedy,
)
from handlers.lifecycle.reasons import Reason, Wait
from handlers.lifecycle.states import State

SAY_WHAT_IT_REPLACES = "Send the series again with replaces; or if both trade, list the adjusted one under its old id."
MOST_NAMES = 10


class Verdict(NamedTuple):
    finding: Finding
    reason: Reason | None = None
    calculation: "Calculation | None" = None
    instructions: tuple[CashInstruction | DeliveryInstruction, ...] = ()
    dependencies: Dependencies | None = None
    """None for an outcome that no rule worked out."""
    objections: str = ""
    """What the checks that stop it found, and how to mend that."""
    doubted: tuple[DoubtedPrice, ...] | None = None
    """None unless a check stopped it."""

    def needs_for(self, status: Finding) -> Sequence[Need]:
        """What keeps an event in that status: a wait ends with its last need, and a hold with those of its reason."""
        found = self.dependencies or Dependencies()
        needs = found.all_needs() if status.status == State.WAITING.code else found.needs.get(status.reason or "")
        return needs or [Awaited("decision")]


def unclear(doubts: Mapping[str, str]) -> str:
    return f"It is not clear which contract an id names: {'; '.join([*doubts.values()][:MOST_NAMES])}."


class _Missing(NamedTuple):
    reason: Wait
    what: str
    needs: Sequence[Need]


@dataclass
class Calculation:
    rule: str
    due: date | None = None
    formula: str | None = None
    ratio: Decimal | None = None
    reference_price: Decimal | None = None
    deadline: date | None = None
    inputs: dict[str, str] = field(default_factory=dict)
    missing: list[_Missing] = field(default_factory=list)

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
    ambiguities: dict[str, str] | None = None
    """What was in doubt about the ids of its series, where it has gone on to change their terms."""
    is_of_amount: bool = False
    """Its result rests on an amount for each share, and not on a count of shares alone."""

    def note(self, **inputs: object) -> None:
        for name, value in inputs.items():
            if value is not None:
                self.inputs[name] = f"{value:f}" if isinstance(value, Decimal) else str(value)

    def need(self, reason: Wait, what: str, need: Need, *more: Need) -> None:
        """Notes a missing input: in words for the status, and as the needs that tell when it has come."""
        self.missing.append(_Missing(reason, what, (need, *more)))

    def waiting(self) -> Verdict:
        detail = f"Waiting for {'; and for '.join(each.what for each in self.missing[:MOST_NAMES])}."
        if self.ambiguities:
            detail += f" {unclear(self.ambiguities)} {SAY_WHAT_IT_REPLACES}"
        found = Dependencies()
        for reason, _, needs in self.missing:
            found.needs.setdefault(reason.code, []).extend(needs)
        if any(isinstance(need, Awaited) and need.series_id is None for need in found.all_needs()):
            # What the book as a whole lacks matters for as long as any one series stays as it is.
            found.needs[self.missing[0].reason.code] += [OtherTerms([series_id]) for series_id in self.series_ids]
        return self.result(self.missing[0].reason, detail)._replace(dependencies=found)

    def wait_for(self, reason: Wait, what: str, message: Remedy) -> Verdict:
        self.need(reason, what, Awaited(message))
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
        return Verdict(finding, reason=standing if isinstance(standing, Reason) else None, calculation=self)


def _on_the_wire(standing: State | Reason) -> dict[str, Any]:
    if isinstance(standing, State):
        return {"status": standing.code, "reason": None}
    return {"status": standing.state.code, "reason": standing.code}


def restated(finding: Finding, standing: State | Reason, detail: str, warnings: Sequence[Doubt] = ()) -> Verdict:
    """The same calculation with another outcome."""
    fields = {name: getattr(finding, name) for name in Finding.model_fields}
    fields |= _on_the_wire(standing) | {"detail": detail, "warnings": tuple(warnings) or None}
    return Verdict(Finding(**fields), reason=standing if isinstance(standing, Reason) else None)


def listed(names: Sequence[str], joint: str = ", ") -> str:
    """Names for a sentence, which must stay short however large the book."""
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return joint.join(names[:MOST_NAMES]) + more
