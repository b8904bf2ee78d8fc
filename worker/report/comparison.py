"""The three lot methods side by side, as in Appendix A of notice 07/017."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

from rich.table import Table

from contracts import SeriesAdjusted
from contracts.policy import LotMethod
from handlers.preview import Preview
from worker.report.tables import Cell, table_of

METHODS: dict[LotMethod, str] = {"whole_shares": "Whole shares", "per_series": "Per series", "uniform": "Uniform"}


def comparison(runs: Mapping[LotMethod, Preview]) -> Iterator[Table]:
    adjusted = [{o.series_id: o for o in runs[method].outputs if isinstance(o, SeriesAdjusted)} for method in METHODS]
    series = {series_id: each for found in adjusted for series_id, each in found.items()}
    options = {series_id: each for series_id, each in series.items() if each.kind != "future"}
    lots = [_full_lots(runs[method]) for method in METHODS]
    tables = (
        table_of(
            "New lot by method, any O-class included",
            ("Series", "Strike", "New strike", *METHODS.values()),
            ((key, s.previous.strike, s.strike, *(lot.get(key) for lot in lots)) for key, s in series.items()),
        ),
        table_of(
            "Value difference for each contract, by method",
            ("Series", *METHODS.values()),
            ((key, *(found[key].value_difference if key in found else None for found in adjusted)) for key in options),
        ),
        _by_account(
            "Value gained or lost by account: the difference x long less short", [_gains(runs[m]) for m in METHODS]
        ),
        _by_account("Equalisation received by account", [_cash(runs[method]) for method in METHODS]),
    )
    return (table for table in tables if table.row_count)


def _full_lots(run: Preview) -> dict[str, Decimal]:
    lots = {o.series_id: o.lot_size for o in run.outputs if o.type == "series_adjusted"}
    for output in run.outputs:
        if output.type == "series_created" and output.parent_series_id:
            lots[output.parent_series_id] += output.lot_size
    return lots


Totals = dict[tuple[str, str], Decimal]


def _gains(run: Preview) -> Totals:
    totals: Totals = defaultdict(Decimal)
    for output in run.outputs:
        if output.type == "series_adjusted" and output.value_difference is not None:
            for account, contracts in run.contracts.get(output.series_id, {}).items():
                totals[account, output.currency] += output.value_difference * contracts
    return totals


def _cash(run: Preview) -> Totals:
    totals: Totals = defaultdict(Decimal)
    for output in run.outputs:
        if output.type == "cash_instruction":
            totals[output.account, output.currency] += output.amount
    return totals


def _by_account(title: str, totals: list[Totals]) -> Table:
    keys = sorted({key for each in totals for key in each})
    rows: list[tuple[Cell, ...]] = [(*key, *(each.get(key, Decimal("0.00")) for each in totals)) for key in keys]
    return table_of(title, ("Account", "Currency", *METHODS.values()), rows)
