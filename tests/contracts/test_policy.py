import re
from datetime import date

import pytest

from contracts import BUILT_IN, Policy, PolicyError
from handlers import read_policy


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[markets.XAMS", "not valid TOML"),
        ("[market.XAMS]", "unknown key market (did you mean markets?)"),
        ('[markets.XAMS]\nlot_metod = "uniform"', "unknown key markets.XAMS.lot_metod (did you mean lot_method?)"),
        ('[markets.XAMS]\nlot_method = "fraction"', "markets.XAMS.lot_method must be 'whole_shares'"),
        ('[markets.XAMS]\no_class = "yes"', "markets.XAMS.o_class"),
        ("[markets.XAMS]\nstrike_decimals = -1", "markets.XAMS.strike_decimals"),
        ("[markets.XAMS]\nstock_dividend_threshold = 10", "markets.XAMS.stock_dividend_threshold must be a fraction"),
        ("[markets.XAMS]\ncash_offer_threshold = nan", "markets.XAMS.cash_offer_threshold must be a fraction"),
        ("[markets.xams]", "markets.xams must be a market identifier code"),
        ("[markets.XSWX]", "markets.XSWX.calendar is missing"),
        ('[markets.XSWX]\ncalendar = "Zurich"', "markets.XSWX.calendar must name"),
        ("[[markets.XAMS.changes]]\no_class = false", "markets.XAMS.changes.0.from is missing"),
        ("[[markets.XAMS.changes]]\nfrom = 2008-01-01\no_class = false\n" * 2, "sets o_class twice"),
        ("retention_days = 1", "retention_days"),
    ],
)
def test_an_error_names_the_key(text, cause):
    with pytest.raises(PolicyError, match=re.escape(cause)):
        read_policy(text)


def test_changes_add_up_in_order_of_date():
    market = read_policy(
        '[[markets.XBRU.changes]]\nfrom = 2010-01-01\nlot_method = "uniform"\n'
        "[[markets.XBRU.changes]]\nfrom = 2008-01-01\no_class = true\n"
    ).markets["XBRU"]
    found = [market.rules(date(year, 1, 1)) for year in (2007, 2008, 2010)]
    assert [(rules.o_class, rules.lot_method) for rules in found] == [
        (False, "whole_shares"),
        (True, "whole_shares"),
        (True, "uniform"),
    ]


def test_a_key_in_the_file_overrides_built_in_changes_too():
    rules = read_policy('[markets.XEUR]\nlot_method = "per_series"').markets["XEUR"].rules(date(2026, 1, 1))
    assert (rules.lot_method, rules.ratio_decimals) == ("per_series", 8)


def test_a_policy_survives_being_stored():
    policy = read_policy('[markets.XSWX]\ncalendar = "XSWX"\nclosing_days = [2024-01-03]')
    assert Policy.model_validate_json(policy.model_dump_json()) == policy != BUILT_IN
