from decimal import Decimal

from tests.desk import Desk
from tests.messages import action, close, series, split
from tests.samples import chain

AAPL = {"underlying": "US0378331005"}
NEW_YORK = '[markets.XNYS]\ncalendar = "XNYS"\nratio_decimals = 8'


def test_apples_seven_for_one_split_gives_the_series_that_were_listed():
    _, before = chain("aapl_chain_20140605.csv")
    _, after = chain("aapl_chain_20140609.csv")
    book = [
        series(f"S{n}", row["strike"], kind=row["kind"], expiry=row["expiry"], market="XNYS", currency="USD", **AAPL)
        for n, row in enumerate(before)
    ]
    desk = Desk(book, action(split(1, 7), ex_date="2014-06-09", **AAPL), close("2014-06-06"), policy=NEW_YORK)
    adjusted = {
        (day, kind, Decimal(strike)) for day, kind, strike in desk.of("series_adjusted", "expiry", "kind", "strike")
    }
    assert len(desk.adjusted()) == len(adjusted) == 2180
    assert adjusted <= {(row["expiry"], row["kind"], Decimal(row["strike"])) for row in after}
