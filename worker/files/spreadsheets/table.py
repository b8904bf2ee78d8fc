"""A header and the rows under it."""

from collections.abc import Callable, Sequence
from typing import Any

from contracts.problems import shown
from worker.files.reading import Reading, UnreadableFile
from worker.files.spreadsheets.cells import BadCell, Cell
from worker.files.spreadsheets.column import Column
from worker.files.spreadsheets.columns import (
    ACTION,
    FLAT_TYPES,
    RATE_FIELDS,
    TERMS,
    TERMS_FIELDS,
    column_named,
    folded,
    is_meta,
    misfit,
)
from worker.files.spreadsheets.conventions import holds
from worker.files.spreadsheets.numbers import COUNTS, QUANTITIES, number_readings
from worker.files.spreadsheets.own_headings import TRY_A_MAPPING, unknown_columns
from worker.files.spreadsheets.positions import fill_sides
from worker.files.spreadsheets.shape import Shape
from worker.files.spreadsheets.slips import inverted_ratio, is_total
from worker.files.spreadsheets.times import USUAL_ZONE, without_time
from worker.files.spreadsheets.words import CHOICES

# In these fields, which many rows lack, a desk may spell out that there is nothing.
_OFTEN_ABSENT = ("strike", "replaces")
_NOTHING = {"-", "n/a", "na", "null", "none", "nan"}


class Table:
    """Call `see` with every row, then `settle`, and only then `read`."""

    def __init__(
        self,
        row: int,
        header: Sequence[Cell],
        delimiter: str,
        reading: Reading,
        warn: Callable[[str], None],
        *,
        labels: Sequence[str] = (),
        end_of_day: bool = False,
    ) -> None:
        """`labels` are the file's headings, where a mapping gave `header`. With `end_of_day`, times say nothing."""
        self._row = row
        self._delimiter = delimiter
        self._reading = reading
        self._warn = warn
        self._end_of_day = end_of_day
        self._warned: set[str] = set()
        self._columns: dict[str, Column] = {}
        self._type = reading.type
        self.type_by_header: str | None = None
        self._types_named: set[str] = set()
        self._accounts: set[str] = set()
        self._has_number_with_comma = False
        ignored = {folded(heading) for heading in reading.ignored_columns}
        headings = [str(cell) for cell in header]
        self._shape = Shape(headings, delimiter, ignored)
        wanted = {
            at: text for at, text in enumerate(headings) if text and not is_meta(text) and folded(text) not in ignored
        }
        if unknown := [heading for heading in wanted.values() if column_named(heading) is None]:
            raise UnreadableFile(unknown_columns(row, unknown))
        for place, heading in wanted.items():
            self._add(place, labels[place] if labels else heading, str(column_named(heading)))
        self.numbers = [(column.place, column.field) for column in self._columns.values() if column.is_number]

    def _add(self, place: int, heading: str, name: str) -> None:
        if name in self._columns:
            raise UnreadableFile(
                f"row {self._row}: columns {self._columns[name].place + 1} and {place + 1} are both {name}; remove one"
            )
        self._columns[name] = Column(place, heading, name, self._reading)

    def see(self, row: int, cells: Sequence[Cell]) -> None:
        self._shape.see(cells)
        # Cells that have slipped into another column say nothing about it.
        if self._shape.misshapen(cells):
            return
        for column in self._columns.values():
            if column.place < len(cells) and (cell := cells[column.place]):
                if column.convention:
                    column.convention.see(row, without_time(cell)[0] if column.is_date else cell)
                    if column.is_number and isinstance(cell, str) and "," in cell:
                        self._has_number_with_comma |= "comma" in number_readings(cell)
                elif column.name == "type":
                    self._types_named.add(folded(str(cell)))
                elif column.name == "account":
                    self._accounts.add(folded(str(cell)))

    def settle(self) -> None:
        self._settle_type()
        # Those who write decimal commas can't part their cells with commas, unless they quote them.
        points = self._delimiter == "," and not self._has_number_with_comma
        for column in self._columns.values():
            if column.convention:
                if points and column.field not in QUANTITIES and not holds(column.field, int):
                    column.convention.assume("point")
                if column.field in COUNTS:
                    column.convention.assume_whole()
                column.convention.check(shown(column.heading))

    def _settle_type(self) -> None:
        named = self._types_named
        if named & CHOICES["kind"].keys() and not named & CHOICES["type"].keys() and "kind" not in self._columns:
            # A desk's `Type` column says call or put.
            column = self._columns.pop("type")
            self._columns["kind"] = Column(column.place, column.heading, "kind", self._reading)
        if self._type or "type" in self._columns:
            return
        misfits = {kind: misfit(kind, set(self._columns)) for kind in FLAT_TYPES}
        fitting = [kind for kind, faults in misfits.items() if not faults]
        if len(fitting) != 1:
            nearest = min(misfits, key=lambda kind: len(misfits[kind]))
            found = " and ".join(fitting) or f"no type (the nearest, {nearest}, {', '.join(misfits[nearest])})"
            raise UnreadableFile(
                f"row {self._row}: the header fits {found}; mend it, add a type column, give --type, or {TRY_A_MAPPING}"
            )
        self._type = self.type_by_header = fitting[0]

    def read(self, cells: Sequence[Cell]) -> tuple[dict[str, Any], list[str]]:
        """The message's fields, and what is wrong with the row beyond what its model will find."""
        fields, faults = self.values(cells)
        shape = self._shape.misshapen(cells) or self._shape.spilt(cells, self.numbers)
        return fields, [shape] if shape else faults

    def values(self, cells: Sequence[Cell]) -> tuple[dict[str, Any], list[str]]:
        """As `read`, for cells that are known to stand under their headings."""
        fields: dict[str, Any] = {"type": self._type} if self._type else {}
        faults, currencies = [], set()
        for name, column in self._columns.items():
            cell = cells[column.place] if column.place < len(cells) else ""
            if not cell or (name in _OFTEN_ABSENT and str(cell).casefold() in _NOTHING):
                continue
            try:
                fields[name], currency = column.read(cell)
            except BadCell as fault:
                fields[name] = str(cell)
                faults.append(f"{name} {fault} (got {shown(str(cell))})")
            else:
                if currency:
                    currencies.add(("quote" if name == "rate" else "currency", currency))
        for name, currency in sorted(currencies):
            if fields.setdefault(name, currency) != currency:
                faults.append(f"{name} is {shown(fields[name])}, but an amount is in {currency}")
        if fields.get("type") == "position" and not faults:
            faults += fill_sides(fields, self._columns)
        if "date" in fields and not faults and not self._end_of_day:
            faults += self._heed_time(fields, cells)
        if fields.get("type") == ACTION:
            if rate := {name: fields.pop(name) for name in RATE_FIELDS if name in fields}:
                fields["fx_rates"] = [rate]
            faults += _nest_terms(fields)
            faults = faults or inverted_ratio(fields)
        if "account" in fields and is_total(fields["account"], self._accounts):
            faults.append(f"account {shown(fields['account'])} looks like a sum of other rows; remove the row")
        return fields, faults

    def _heed_time(self, fields: dict[str, Any], cells: Sequence[Cell]) -> list[str]:
        """A figure from during the day must not pass unseen for that of its end."""
        column = self._columns["date"]
        cell, kind = cells[column.place], fields.get("type")
        if (clock := without_time(cell)[1]) is None:
            return []
        if kind == "day_closed":
            return [f"date must have no time of day, since it closes the whole day (got {shown(str(cell))})"]
        warning = None
        if kind != "share_price":
            warning = "times are dropped, and each row counts for the end of its day"
        elif "at" not in fields and (moment := column.day_and_moment(cell)[1]):
            fields["at"] = moment.isoformat()
            if clock.tzinfo is None and self._reading.time_zone is None:
                warning = (
                    f"times are taken as {USUAL_ZONE} to tell whether a price is the close; --time-zone names another"
                )
        if warning and warning not in self._warned:
            self._warned.add(warning)
            self._warn(f"column {shown(column.heading)} has a time, as in {shown(str(cell))}; {warning}")
        return []


def _nest_terms(fields: dict[str, Any]) -> list[str]:
    terms = {name.removeprefix(TERMS): fields.pop(name) for name in list(fields) if name.startswith(TERMS)}
    # The action has a currency and a ratio of its own.
    own = (
        {"currency"}
        if terms.get("kind", fields.get("kind")) == "ratio" and "ratio" not in terms
        else {"currency", "ratio"}
    )
    faults = []
    for name in [name for name in fields if name in TERMS_FIELDS and name not in own]:
        if terms.setdefault(name, value := fields.pop(name)) != value:
            faults.append(f"{name} and {TERMS}{name} differ")
    if terms == {"kind": "cash_dividend"} and fields.get("status", "confirmed") == "confirmed":
        faults.append("special and ordinary are both empty")
    if terms:
        fields["terms"] = terms
    return faults
