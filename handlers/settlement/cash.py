"""Cash instructions. An amount is rounded per contract and then multiplied, so that both sides balance."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import TypeVar

from contracts.outputs import CashInstruction, CashReason, DeliveryInstruction, Output
from contracts.reference import Series
from contracts.state import Contracts
from handlers.book.ids import Cause, reversal_id
from handlers.book.payments import Payment, Payments
from handlers.book.step import Step
from handlers.rules.money import payable
from handlers.rules.rounding import EXACT

Instruction = TypeVar("Instruction", bound=CashInstruction | DeliveryInstruction)


def pay(step: Step, cause: Cause, paid: Payment, contracts: Contracts, value_date: date) -> None:
    """Pays every account its long less short."""
    if paid.each.amount and (
        nets := [(name, long - short) for name, (long, short) in contracts.items() if long != short]
    ):
        step.outputs.append(Payments(cause, paid, nets, value_date))


def payment(reason: CashReason, series: Series, exact: Decimal, shown: str) -> Payment:
    formula = f"{shown} = {exact.normalize():f} {series.currency}"
    return Payment(reason, series.series_id, payable(exact, series.currency), formula)


def instructions(
    cause: Cause, paid: Payment, contracts: Iterable[tuple[str, int]], value_date: date
) -> list[CashInstruction]:
    """Pays for every contract, given by account as long less short. A zero amount gives no instruction."""
    reason, series_id, each, formula = paid
    if not each.amount:
        return []
    return [
        CashInstruction(
            id=cause.id("cash", series_id, account),
            underlying=cause.underlying,
            action_id=cause.action_id,
            reason=reason,
            account=account,
            series_id=series_id,
            contracts=net,
            amount_per_contract=each.amount,
            amount=EXACT.multiply(each.amount, net),
            currency=each.currency or "",
            value_date=value_date,
            formula=formula,
        )
        for account, net in contracts
        if net
    ]


def expand_payments(outputs: Iterable[Output | Payments]) -> list[Output]:
    """Replaces each `Payments` among the outputs by its cash instructions."""
    found: list[Output] = []
    for output in outputs:
        if isinstance(output, Payments):
            found += instructions(*output)
        else:
            found.append(output)
    return found


def net(contracts: Contracts) -> list[tuple[str, int]]:
    return [(account, long - short) for account, (long, short) in contracts.items()]


def reversal(original: Instruction, value_date: date) -> Instruction:
    update = {
        "id": reversal_id(original.id),
        "reverses": original.id,
        "amount": 0 - original.amount,
        "value_date": value_date,
    }
    if isinstance(original, CashInstruction):
        update |= {"reason": "reversal", "formula": None, "amount_per_contract": 0 - original.amount_per_contract}
    else:
        update |= {"shares": -original.shares}
    return original.model_copy(update=update)  # type: ignore[return-value]  # mypy widens Self to the bound
