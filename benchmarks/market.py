"""The evening of a made-up market: every series and position is reported, and every book is then settled."""

import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from tests.stories import isin

DAY = "2024-04-23"
REFERENCE_PRICE = 500
LOT = 100
SERIES_IN_A_BOOK = 400
# Long and short of each account in a series, before scaling. They balance, and none nets to zero.
POSITIONS = ((7, 0), (4, 1), (0, 2), (0, 5), (1, 4))


class Market(NamedTuple):
    underlyings: int

    @property
    def series(self) -> int:
        return self.underlyings * SERIES_IN_A_BOOK

    @property
    def positions(self) -> int:
        return self.series * len(POSITIONS)

    def reference_data(self) -> Iterator[dict[str, object]]:
        shares = [isin(number) for number in range(self.underlyings)]
        for share in shares:
            for number in range(SERIES_IN_A_BOOK):
                yield {
                    "type": "series",
                    "underlying": share,
                    "series_id": _series_id(share, number),
                    "product_code": f"P{share[-5:-1]}",
                    "market": "XBRU",
                    "kind": "call",
                    "expiry": "2024-12-20",
                    "strike": f"{number + 1}.50",
                    "lot_size": str(LOT),
                    "currency": "EUR",
                }
        for share in shares:
            for number in range(SERIES_IN_A_BOOK):
                for account, (long, short) in _positions(int(share[-5:-1]), number).items():
                    yield {
                        "type": "position",
                        "underlying": share,
                        "date": DAY,
                        "series_id": _series_id(share, number),
                        "account": account,
                        "long": long,
                        "short": short,
                    }

    def settlements(self) -> Iterator[dict[str, object]]:
        for number in range(self.underlyings):
            price = str(REFERENCE_PRICE)
            yield {"type": "delisting", "underlying": isin(number), "id": "L1", "date": DAY, "reference_price": price}
        yield {"type": "day_closed", "date": DAY}

    def write(self, path: Path) -> None:
        with path.open("w") as file:
            for part in (self.reference_data(), self.settlements()):
                file.writelines(json.dumps(message) + "\n" for message in part)

    def check(self, outputs: Iterable[bytes]) -> None:
        """Each position must be paid once, the amount that plain arithmetic gives."""
        ids, paid, delisted = set(), set(), 0
        for line in outputs:
            output = json.loads(line)
            if output["id"] in ids or output["type"] == "rejection":
                raise SystemExit(f"wrong output: {output}")
            ids.add(output["id"])
            delisted += output["type"] == "series_delisted"
            if output["type"] == "cash_instruction":
                series_id, account = output["series_id"], output["account"]
                number = int(series_id[-3:])
                long, short = _positions(int(series_id[:4]), number).get(account, (0, 0))
                if Decimal(output["amount"]) != _each(number) * (long - short) or (series_id, account) in paid:
                    raise SystemExit(f"wrong payment: {output}")
                paid.add((series_id, account))
        if (len(paid), delisted) != (self.positions, self.series):
            raise SystemExit(f"{len(paid)} payments and {delisted} delistings, not {self.positions} and {self.series}")


@lru_cache(maxsize=16)
def _positions(book: int, number: int) -> dict[str, tuple[int, int]]:
    """By account. Sizes vary, or the engine's caches would see only five different positions."""
    times = 1 + (book * SERIES_IN_A_BOOK + number) * 37 % 997
    return {
        f"MEMBER-{(number * 7 + place * 31) % 200:03}": (long * times, short * times)
        for place, (long, short) in enumerate(POSITIONS)
    }


def _series_id(share: str, number: int) -> str:
    return f"{share[-5:-1]}-DEC24-C{number:03}"


def _each(number: int) -> Decimal:
    return (REFERENCE_PRICE - number - Decimal("1.50")) * LOT


LARGE, SMALL = Market(500), Market(50)
