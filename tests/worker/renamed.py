"""A Paris book whose ids hold their strike. Three shares become five, so R = 0.6 and each lot of 100 becomes 167.

The 50 call becomes C30, which was the id of the 30 call. That one becomes C18. Equalisation is the option's price
x (100 - 167 x 0.6), so A pays 10 x 2.00 x 0.2 = 4.00 for the first, and 3 x 9.00 x 0.2 = 5.40 for the second.
"""

from tests import messages as m

NEW_IDS = {"C50": "C30", "C30": "C18"}
LATER_CUM, LATER_EX = "2007-05-07", "2007-05-08"


def call(strike, lot="100", **fields):
    return m.series(f"C{strike}", f"{strike}.00", market="XPAR", lot_size=lot, **fields)


def split(**fields):
    return m.action(m.split(3, 5), **fields)


BOOK = [
    call(50),
    call(30),
    *m.pair(10, "C50"),
    *m.pair(3, "C30"),
    m.series_price("2.00", "C50"),
    m.series_price("9.00", "C30"),
]
NEW_LIST = [call(strike, "167", standard_lot_size="100", terms_date=m.EX) for strike in (30, 18)]
STATED = [*BOOK, split(new_series_ids=NEW_IDS), m.close()]
LISTED = [*BOOK, split(), m.close(), *NEW_LIST]
# The same again: 167 / 0.6 becomes 278, and a long receives the price x (167 - 278 x 0.6), which is 0.2.
SECOND_SPLIT = [split(id="A2", ex_date=LATER_EX), m.close(LATER_CUM)]
LATER_PRICES = [m.series_price("1.50", "C30", LATER_CUM), m.series_price("6.00", "C18", LATER_CUM)]
# It waits for the price of the old 50 call, and its status names that series.
WAITING = [*STATED, LATER_PRICES[1], *SECOND_SPLIT]
