"""One underlying's outputs as tables that fit 80 columns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from contracts import (
    ActionStatus,
    CashInstruction,
    DeliveryInstruction,
    Output,
    PositionAdjusted,
    Rejection,
    SeriesAdjusted,
    SeriesCreated,
    SeriesDelisted,
    VolatilityFixed,
)
from worker.report.flagged import is_corrected, warning_lines
from worker.terminal.printable import printable

Cell = str | int | Decimal | date | None


def render(outputs: Sequence[Output]) -> Iterator[RenderableType]:
    """Yields how each action ended, then a table for each kind of output there is."""
    yield from _outcomes([o for o in outputs if isinstance(o, ActionStatus)])
    cash = [o for o in outputs if isinstance(o, CashInstruction)]
    tables = (
        _options([o for o in outputs if isinstance(o, SeriesAdjusted) and o.kind != "future"]),
        _futures([o for o in outputs if isinstance(o, SeriesAdjusted) and o.kind == "future"]),
        _new_ids([o for o in outputs if isinstance(o, SeriesAdjusted) and o.previous.series_id]),
        _classes([o for o in outputs if isinstance(o, SeriesAdjusted) and o.previous.product_code]),
        _deliverables([o for o in outputs if isinstance(o, SeriesAdjusted)]),
        _o_class([o for o in outputs if isinstance(o, SeriesCreated) and not o.reverses]),
        _relisted([o for o in outputs if isinstance(o, SeriesCreated) and o.reverses]),
        _positions([o for o in outputs if isinstance(o, PositionAdjusted)]),
        _volatilities([o for o in outputs if isinstance(o, VolatilityFixed)]),
        _delisted([o for o in outputs if isinstance(o, SeriesDelisted)]),
        _deliveries([o for o in outputs if isinstance(o, DeliveryInstruction)]),
        _cash(cash),
        _cash_by_account(cash),
        _rejections([o for o in outputs if isinstance(o, Rejection)]),
    )
    yield from (table for table in tables if table.row_count)


def _outcomes(statuses: list[ActionStatus]) -> Iterator[Text]:
    for status in {status.action_id: status for status in statuses}.values():
        reason = f" ({status.reason})" if status.reason and (status.warnings or is_corrected(status)) else ""
        heading = printable(f"{status.action_id} {status.status}{reason}: ")
        outcome = Text.assemble((heading, "bold"), printable(status.detail))
        for line in warning_lines(status):
            outcome.append("\n" + printable(line), style="yellow")
        figures = {"Ratio": status.ratio, "Reference price": status.reference_price, "Deadline": status.deadline}
        if known := [f"{name} {_text(figure)}." for name, figure in figures.items() if figure is not None]:
            outcome.append("\n" + " ".join(known))
        if status.formula:
            outcome.append("\n" + printable(status.formula), style="dim")
        yield outcome


def _options(adjusted: list[SeriesAdjusted]) -> Table:
    return table_of(
        "Options, before and after",
        ("Series", "Strike", "New strike", "Lot", "New lot", "Value difference"),
        (
            (s.series_id, s.previous.strike, s.strike, s.previous.lot_size, s.lot_size, s.value_difference)
            for s in adjusted
        ),
    )


def _futures(adjusted: list[SeriesAdjusted]) -> Table:
    return table_of(
        "Futures, before and after",
        ("Series", "Lot", "New lot", "New reference price"),
        ((s.series_id, s.previous.lot_size, s.lot_size, s.reference_price) for s in adjusted),
    )


def _new_ids(renamed: list[SeriesAdjusted]) -> Table:
    return table_of(
        "Series renamed (old id → new id)",
        ("Old id", "New id", "From"),
        ((s.previous.series_id, s.series_id, s.effective_date) for s in renamed),
    )


def _classes(renamed: list[SeriesAdjusted]) -> Table:
    codes = dict.fromkeys((s.previous.product_code, s.product_code) for s in renamed)
    return table_of("Classes renamed", ("Product", "New product"), codes)


def _deliverables(adjusted: list[SeriesAdjusted]) -> Table:
    def parts(series: SeriesAdjusted) -> Iterator[tuple[Cell, ...]]:
        old, new = (
            given.shares | ({f"{series.currency} cash": given.cash} if given.cash else {}) if given else {isin: lot}
            for given, isin, lot in (
                (series.previous.deliverable, series.previous.underlying, series.previous.lot_size),
                (series.deliverable, series.underlying, series.lot_size),
            )
        )
        return ((series.series_id, name, old.get(name, 0), new.get(name, 0)) for name in old | new)

    rows = (row for s in adjusted if s.deliverable or s.previous.deliverable for row in parts(s))
    return table_of("What one contract delivers", ("Series", "Of", "Before", "After"), rows)


def _o_class(created: list[SeriesCreated]) -> Table:
    return table_of(
        "O-class",
        ("Series", "Split from", "Product", "Strike", "Lot"),
        ((s.series_id, s.parent_series_id, s.product_code, s.strike, s.lot_size) for s in created),
    )


def _relisted(created: list[SeriesCreated]) -> Table:
    return table_of(
        "Listed again",
        ("Series", "From", "Strike", "Lot"),
        ((s.series_id, s.effective_date, s.strike, s.lot_size) for s in created),
    )


def _positions(positions: list[PositionAdjusted]) -> Table:
    return table_of(
        "New positions",
        ("Series", "Account", "Long", "Short"),
        ((p.series_id, p.account, p.long, p.short) for p in positions),
    )


def _volatilities(fixed: list[VolatilityFixed]) -> Table:
    def source(each: VolatilityFixed) -> str:
        used = [day for day in each.days or () if not day.left_out]
        return f"{len(used)} of {len(each.days or ())} days" if used else ", ".join(each.from_series or ())

    return table_of(
        "Volatilities",
        ("Series", "Volatility", "Method", "From"),
        ((v.series_id, v.volatility, v.method, source(v)) for v in fixed),
    )


def _delisted(delisted: list[SeriesDelisted]) -> Table:
    return table_of(
        "Delisted",
        ("Series", "Reason", "From", "Settlement price"),
        ((s.series_id, s.reason, s.effective_date, s.settlement_price) for s in delisted),
    )


def _deliveries(deliveries: list[DeliveryInstruction]) -> Table:
    if any(each.isin for each in deliveries):
        return table_of(
            "Deliveries (positive: the account receives)",
            ("Account", "Series", "Shares", "Of", "Amount", "Value date"),
            (
                (d.account, d.series_id, d.shares, d.isin or d.underlying, f"{d.amount:,f} {d.currency}", d.value_date)
                for d in deliveries
            ),
        )
    return table_of(
        "Deliveries (positive: the account receives)",
        ("Account", "Series", "Shares", "Amount", "Currency", "Value date"),
        ((d.account, d.series_id, d.shares, d.amount, d.currency, d.value_date) for d in deliveries),
    )


def _cash(cash: list[CashInstruction]) -> Table:
    return table_of(
        "Cash instructions",
        ("Account", "Series", "Reason", "Contracts", "Each", "Amount"),
        ((c.account, c.series_id, c.reason, c.contracts, c.amount_per_contract, c.amount) for c in cash),
    )


def _cash_by_account(cash: list[CashInstruction]) -> Table:
    nets: defaultdict[tuple[str, date, str], Decimal] = defaultdict(Decimal)
    totals: defaultdict[str, Decimal] = defaultdict(Decimal)
    for instruction in cash:
        nets[instruction.account, instruction.value_date, instruction.currency] += instruction.amount
        totals[instruction.currency] += instruction.amount
    table = table_of(
        "Cash by account (positive: the account receives)",
        ("Account", "Value date", "Currency", "Net"),
        ((*key, net) for key, net in sorted(nets.items())),
    )
    for currency, total in sorted(totals.items()):
        table.add_row(*map(_text, ("All accounts", None, currency, total)), style="bold")
    return table


def _rejections(rejections: list[Rejection]) -> Table:
    return table_of("Rejected", ("From", "Reason", "Detail"), ((r.origin, r.reason, r.detail) for r in rejections))


def table_of(title: str, headings: Sequence[str], cells: Iterable[Sequence[Cell]]) -> Table:
    rows = list(cells)
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False, min_width=len(title))
    for column, heading in enumerate(headings):
        numeric = any(isinstance(row[column], int | Decimal) for row in rows)
        # Folded, never cut: an ellipsis could hide digits, or what tells two series apart.
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    return table


def _text(cell: Cell) -> Text:
    """A `Text` is never read as markup, as a plain string would be."""
    if isinstance(cell, int | Decimal):
        return Text(f"{Decimal(cell):,f}")
    return Text("" if cell is None else printable(str(cell)))
