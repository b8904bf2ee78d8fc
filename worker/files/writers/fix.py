"""Outputs as FIX 5.0 SP2 messages. Each depends only on its output and its number, so a rerun gives the same bytes."""

import string
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import BinaryIO
from urllib.parse import quote

from contracts.currencies import PENCE, POUNDS
from contracts.outputs import CashInstruction, Output, PositionAdjusted, SeriesAdjusted, SeriesCreated, SeriesDelisted
from contracts.reference import Deliverable
from contracts.values import plain
from handlers.rules.rounding import EXACT

Value = str | int | Decimal | date | None
Fields = list[tuple[int, Value]]

MESSAGE_TYPES = {
    "series_adjusted": "BP",
    "series_created": "BP",
    "series_delisted": "BP",
    "position_adjusted": "BL",
    "cash_instruction": "AP",
}

# Logs and tools show the delimiter as a bar, and some read one as it.
_UNESCAPED = " " + string.punctuation.replace("%", "").replace("|", "")
_AMOUNTS = ("strike", "reference_price", "value_difference", "settlement_price")
_NO_SYMBOL = "[N/A]"
_AMOUNT_TYPES = {
    "equalisation": "CASH",
    "reversal": "CASH",
    "fraction": "CRES",
    "deliverable_cash": "SETL",
    "cash_exercise": "SETL",
    "compulsory_transfer": "SETL",
    "intrinsic_value": "SETL",
    "fair_value": "SETL",
}


def write(outputs: Iterable[Output], stream: BinaryIO) -> None:
    """One message a line, numbered from 1."""
    number = 1
    for output in outputs:
        if message := encode(output, number):
            stream.write(message + b"\n")
            number += 1


def encode(output: Output, number: int | None = None) -> bytes | None:
    """None for an output with no FIX form. `number` is its place in a file; on a topic it has none."""
    output = _in_pounds(output)
    match output:
        case SeriesAdjusted() | SeriesCreated() | SeriesDelisted():
            day = output.effective_date
            terms = _delisting(output) if isinstance(output, SeriesDelisted) else _terms(output)
            # SecurityReportID is an integer, too small for the id, which goes in SecurityResponseID.
            fields: Fields = [(964, number), (322, output.id), (715, day), *terms]
        case PositionAdjusted():
            day, fields = output.effective_date, _position(output)
        case CashInstruction():
            day, fields = output.value_date, _cash(output)
        case _:
            return None
    header: Fields = [
        (35, MESSAGE_TYPES[output.type]),
        (1128, 9),  # ApplVerID: FIX 5.0 SP2
        (49, "EXDATE"),
        (56, "ALL"),
        (34, number or 1),
        (52, f"{_text(day)}-00:00:00"),
    ]
    body = "".join(f"{tag}={_text(value)}\x01" for tag, value in header + fields if value is not None).encode()
    message = b"8=FIXT.1.1\x019=%d\x01%b" % (len(body), body)
    return b"%b10=%03d\x01" % (message, sum(message) % 256)


def _in_pounds(output: Output) -> Output:
    """FIX takes only the currencies of ISO 4217, which has no pence."""
    if getattr(output, "currency", None) != PENCE:
        return output
    amounts = {name: getattr(output, name, None) for name in _AMOUNTS}
    pounds = {name: amount.scaleb(-2, EXACT) for name, amount in amounts.items() if amount is not None}
    if given := getattr(output, "deliverable", None):
        pounds["deliverable"] = given.model_copy(update={"cash": given.cash.scaleb(-2, EXACT)})
    return output.model_copy(update=pounds | {"currency": POUNDS})


def _terms(series: SeriesAdjusted | SeriesCreated) -> Fields:
    option = series.kind != "future"
    if isinstance(series, SeriesAdjusted):
        # CorporateAction: an output does not say what kind of event caused it, so all are "special action".
        update, cause = "M", "S"
        notes = _notes(
            series,
            "version",
            "ratio",
            "reference_price",
            "value_difference",
            "lepo",
            "reverses",
            "action_id",
            previous_series_id=series.previous.series_id,
        )
    else:
        update, cause = "A", "D"
        notes = _notes(series, "version", "o_class", "parent_series_id", "reverses", "action_id")
    return [
        (980, update),
        (292, cause),
        *_instrument(series.series_id, series.product_code),
        *_old_id(series),
        (167, "OPT" if option else "FUT"),
        (541, series.expiry),
        (202, series.strike),
        (206, series.version if series.version < 10 else None),  # OptAttribute is one character
        (231, series.lot_size),
        (1193, "C" if series.delivery == "cash" else "P"),
        (1194, int(series.exercise_style == "american") if option else None),
        (201, int(series.kind == "call") if option else None),
        (207, series.market),
        *(
            _deliverable(series.underlying, series.deliverable)
            if series.deliverable
            else _underlying(series.underlying)
        ),
        (15, series.currency),
        notes,
    ]


def _delisting(series: SeriesDelisted) -> Fields:
    return [
        (980, "D"),
        *_instrument(series.series_id),
        *_underlying(series.underlying),
        (15, series.currency),
        _notes(series, "reason", "settlement_price", "action_id"),
    ]


def _position(position: PositionAdjusted) -> Fields:
    return [
        *_report(position, position.effective_date),
        (702, 1),
        (703, "CAA"),
        (704, position.long),
        (705, position.short),
        (146, 1),
        *_instrument(position.series_id),
    ]


def _cash(cash: CashInstruction) -> Fields:
    return [
        *_report(cash, cash.value_date),
        (1, cash.account),
        *_instrument(cash.series_id),
        (15, cash.currency),
        *_underlying(cash.underlying),
        (753, 1),
        (707, _AMOUNT_TYPES[cash.reason]),
        (708, cash.amount),
        (1055, cash.currency),
        _notes(cash, "reason", "contracts", "amount_per_contract", "reverses", "action_id"),
    ]


def _report(output: PositionAdjusted | CashInstruction, day: date) -> Fields:
    """Its one party is the position account (452=38), under the venue's own code (447=D)."""
    return [(721, output.id), (715, day), (453, 1), (448, output.account), (447, "D"), (452, 38)]


def _instrument(series_id: str, symbol: str = _NO_SYMBOL) -> Fields:
    return [(55, symbol), (48, series_id), (22, "8")]


def _old_id(series: SeriesAdjusted | SeriesCreated) -> Fields:
    """FIX has no field for a former id. SecurityAltID holds it, and Text says that this is what it is."""
    old = series.previous.series_id if isinstance(series, SeriesAdjusted) else None
    return [(454, 1), (455, old), (456, "8")] if old else []


def _underlying(isin: str) -> Fields:
    return [(711, 1), (311, _NO_SYMBOL), (309, isin), (305, "4")]


def _deliverable(underlying: str, given: Deliverable) -> Fields:
    """An entry for each security, with UnderlyingQty. The underlying comes first, and has any cash."""
    isins = [underlying, *sorted(given.shares.keys() - {underlying})]
    fields: Fields = [(711, len(isins))]
    for isin in isins:
        fields += [*_underlying(isin)[1:], (879, given.shares.get(isin, 0))]
        if given.cash and isin == underlying:
            fields += [(973, given.cash), (974, "FIXED")]
    return fields


def _notes(output: Output, *names: str, **more: str | None) -> tuple[int, Value]:
    """Text, for fields that have no tag. Spaces and equals signs in a value are escaped, so it can't add a note."""
    values = {name: value for name in names if (value := getattr(output, name)) is not None}
    values |= {name: value for name, value in more.items() if value is not None}
    return 58, _Escaped(" ".join(f"{name}={_text(value, unescaped='/:')}" for name, value in values.items()))


class _Escaped(str):
    """Text that must not be escaped a second time."""


def _text(value: Value, unescaped: str = _UNESCAPED) -> str:
    """Percent-encoding keeps a field to printable ASCII, and two names apart."""
    if isinstance(value, str):
        return value if isinstance(value, _Escaped) else quote(value, safe=unescaped)
    if isinstance(value, date):
        return value.isoformat().replace("-", "")
    return plain(value) if isinstance(value, Decimal) else str(value).lower()
