"""Which contract an id means.

The share splits in two, and is then delisted at 120. A contract on the old 100 call is then worth 200 x (120 - 50) =
14,000, one on the old 50 call 200 x (120 - 25) = 19,000, and one on a new 100 call 100 x (120 - 100) = 2,000.
"""

import json
from itertools import permutations

import pytest

from tests import messages as m
from tests.desk import Desk

NEXT = "2007-04-25"
STRICT = 'checks = "strict"'
SPLIT = m.action(m.split())
DATED = pytest.mark.parametrize("dated", [{}, {"terms_date": m.EX}], ids=["undated", "dated"])


def held(account, contracts, series_id, day=m.EX, **fields):
    """Z is the other side of every position."""
    return [
        m.position(account, contracts, 0, series_id, day, **fields),
        m.position(f"Z{account}", 0, contracts, series_id, day, **fields),
    ]


def adjusted(series_id, strike, **fields):
    return m.series(series_id, strike, **{"lot_size": "200"} | fields)


def book(*strikes, **fields):
    """A holds one of the first strike, and B one of the second."""
    rows = [m.series(f"C{each}", each, **fields) for each in strikes]
    return [rows, [held(account, 1, f"C{each}", m.CUM) for account, each in zip("AB", strikes, strict=False)]]


def settled(desk, day=NEXT):
    """What the holders get when the share is delisted, after a restart."""
    desk.restart()
    desk.send(m.delisting("120", day), m.close(day))
    assert "§" not in json.dumps(desk.outputs, ensure_ascii=False)
    return {account: float(total) for account, total in desk.net().items() if account[0] != "Z"}


def exercised(desk, series_id, account="A", day=m.EX):
    desk.send(m.exercise(series_id=series_id, account=account, contracts=1, date=day, reference_price="120"))
    return desk.of("delivery_instruction", "series_id", "shares", "amount")


class TestNewStrikes:
    @pytest.mark.parametrize("is_late", [False, True])
    def test_one_that_came_after_the_cum_close_is_not_adjusted(self, is_late):
        new = [m.close(), m.series("N100", "100")]
        desk = Desk(book("50"), [new, SPLIT] if is_late else [SPLIT, new], held("C", 1, "N100"))
        assert settled(desk) == {"A": 19000, "C": 2000}

    def test_it_stays_out_of_an_action_that_is_reissued(self):
        desk = Desk(book("50"), SPLIT, m.close(), m.series("N100", "100"))
        desk.send(
            m.action(m.split(), revision=2, status="cancelled"), m.approval(revision=2), m.action(m.split(), "A2")
        )
        assert desk.of("series_adjusted", "series_id", action_id="A2") == ["C50"]

    def test_a_position_of_the_cum_day_shows_that_it_is_older(self):
        desk = Desk(book("50"), m.close(), m.series("C100", "100"), held("B", 1, "C100", m.CUM), SPLIT)
        assert settled(desk) == {"A": 19000, "B": 14000}

    def test_after_the_timers_close_it_is_adjusted_with_a_warning(self):
        desk = Desk(book("50"))
        desk.timer(m.CUM)
        desk.send(m.series("C100", "100"), SPLIT)
        assert len(desk.adjusted()) == 2
        assert "C100 came after the cum day" in json.dumps(desk.status()["warnings"])

    def test_a_date_that_its_positions_contradict_holds_the_action(self):
        desk = Desk(book("50"), m.close(), m.series("C100", "100", terms_date=m.EX), held("B", 1, "C100", m.CUM), SPLIT)
        assert desk.state() == "held uncertain_terms"
        desk.send(m.series("C100", "100", terms_date=m.CUM, version=1))
        assert settled(desk) == {"A": 19000, "B": 14000}

    def test_the_ex_dates_list_before_the_close_is_doubted(self):
        desk = Desk(book("100"), m.close("2007-04-20"), SPLIT, adjusted("N50", "50"), m.close(), policy=STRICT)
        assert desk.state() == "held uncertain_terms"
        desk.send(adjusted("N50", "50", version=1, terms_date=m.EX), held("A", 1, "N50"))
        assert settled(desk) == {"A": 14000}

    def test_it_stays_with_the_share_when_a_late_demerger_moves_the_packages(self):
        demerger = m.action(m.terms("demerger", held=1, new=1, isin=m.THIRD), new_underlying=m.XYZ)
        desk = Desk(book("50"), m.close(), m.series("N100", "100", terms_date=m.EX), demerger)
        assert desk.of("series_adjusted", "series_id") == ["C50"]
        desk.send(m.series("C50", "50", terms_date=m.EX), held("C", 1, "N100"), held("B", 1, "C50"))
        assert desk.rejected() == []
        assert exercised(desk, "C50", "B") == [("C50", 100, "-5000.00")]


class TestNewIds:
    @DATED
    @pytest.mark.parametrize("order", [*permutations(range(3))])
    def test_the_contract_is_paid_once_in_any_order(self, order, dated):
        facts = [SPLIT, m.approval()], adjusted("N50", "50", **dated), held("A", 3, "N50")
        desk = Desk(book("100"), m.close(), [facts[each] for each in order], m.approval(id="again"))
        assert settled(desk) == {"A": 42000}
        assert set(desk.of("cash_instruction", "series_id")) == {"N50"}

    def test_positions_that_are_not_sent_again_go_on(self):
        assert settled(Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50"))) == {"A": 14000}

    @pytest.mark.parametrize("step", [1, -1])
    def test_an_account_that_closes_out_under_the_old_id_gets_nothing(self, step):
        desk = Desk(book("100"), held("B", 2, "C100", m.CUM), SPLIT, m.close(), adjusted("N50", "50"))
        desk.send([[held("A", 0, "C100"), held("B", 0, "C100")], held("A", 1, "N50")][::step])
        assert settled(desk) == {"A": 14000}

    def test_a_position_feed_may_lag_behind_the_prices(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50"), m.series_price("70", "N50", m.EX))
        desk.send(held("A", 3, "C100"))
        assert settled(desk) == {"A": 42000}

    def test_two_ids_with_positions_on_one_day_are_two_contracts(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50"), held("B", 2, "N50"), held("A", 1, "C100"))
        assert settled(desk) == {"A": 14000, "B": 28000}
        assert "taken for two contracts" in json.dumps(desk.status("L1")["warnings"])

    def test_another_lot_is_another_contract(self):
        desk = Desk(book("100"), SPLIT, m.close(), m.series("N50", "50"), held("B", 1, "N50"))
        assert settled(desk) == {"A": 14000, "B": 7000}

    def test_an_o_class_under_the_exchanges_id_is_paid_once(self):
        own = {"market": "XAMS"}
        desk = Desk(book("100", **own), m.action(m.ratio("0.8")), m.close(), m.series("N80", "80", **own))
        desk.send(
            m.series("O80", "80", lot_size="25", product_code="ABO", **own), held("A", 1, "N80"), held("A", 1, "O80")
        )
        assert settled(desk) == {"A": 125 * (120 - 80)}

    def test_an_o_class_with_its_parents_terms_is_told_by_its_code(self):
        own = {"market": "XAMS"}
        desk = Desk(book("100", **own), SPLIT, m.close(), m.series("O50", "50", product_code="ABO", **own))
        desk.send(m.series("C100", "50", version=1, **own), held("A", 1, "C100"), held("A", 1, "O50"))
        assert settled(desk) == {"A": 14000}

    def test_its_row_may_come_every_night(self):
        row = adjusted("N50", "50", standard_lot_size="200")
        assert Desk(book("100"), SPLIT, m.close(), row, m.close(m.EX), row).rejected() == []

    def test_an_action_states_the_ids(self):
        desk = Desk(book("100", "50"), m.action(m.split(), new_series_ids={"C100": "C50", "C50": "C25"}), m.close())
        found = {(x["previous"]["series_id"], x["series_id"], x["strike"]) for x in desk.of("series_adjusted")}
        assert found == {("C100", "C50", "50.00"), ("C50", "C25", "25.00")}
        assert exercised(desk, "C50") == [("C50", 200, "-10000.00")]

    def test_a_strike_one_tick_off_stops_an_event_until_upstream_says_what_it_replaces(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50.01"), held("A", 1, "N50"))
        assert settled(desk) == {}
        assert desk.state("L1") == "held ambiguous_series"
        assert ("N50" in desk.status("L1")["detail"], "C100" in desk.status("L1")["detail"]) == (True, True)
        desk.send(adjusted("N50", "50.01", replaces="C100"))
        assert desk.net()["A"] == "13998.00"

    @pytest.mark.parametrize("dated", [{}, {"terms_date": NEXT}])
    def test_replaces_waits_for_the_action_that_it_is_of(self, dated):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50"), m.close(m.EX))
        desk.send(adjusted("N10", "10", lot_size="1000", replaces="N50", **dated), m.action(m.split(1, 5), "A2", NEXT))
        assert settled(desk) == {"A": 1000 * (120 - 10)}

    def test_a_mistyped_replaces_leaves_the_match_by_terms(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50", replaces="TYPO"), held("A", 1, "N50"))
        assert settled(desk) == {"A": 14000}

    def test_an_id_of_a_corrected_adjustment_is_not_paid_beside_the_next(self):
        desk = Desk(book("100"), m.action(m.split(1, 4)), m.close(), adjusted("N25", "25", lot_size="400"))
        desk.send(held("A", 1, "N25"), m.close(m.EX), m.action(m.split(), revision=2), m.approval(revision=2))
        desk.send(adjusted("N50", "50"), held("A", 1, "N50", NEXT))
        assert settled(desk) == {}
        assert desk.state("L1") == "held ambiguous_series"
        desk.send(held("A", 0, "N25", NEXT))
        assert desk.net()["A"] == "14000.00"

    def test_a_series_that_moves_is_found_under_its_new_isin(self):
        there = {"underlying": m.XYZ}
        desk = Desk(book("100"), m.action(m.split(), new_underlying=m.XYZ), m.close(), adjusted("X50", "50", **there))
        desk.send(held("A", 2, "X50", **there), m.delisting("120", NEXT, **there), m.close(NEXT))
        assert desk.net()["A"] == "28000.00"

    def test_a_transfer_on_the_ex_date_lets_the_new_ids_in(self):
        desk = Desk(book("100"), SPLIT, m.close(), m.transfer(f"{m.EX}T20:00:00+02:00"), adjusted("N50", "50"))
        desk.send(held("A", 2, "N50"), m.compensation("120", f"{m.EX}T21:00:00+02:00"), m.close(NEXT))
        assert (desk.rejected(), desk.net()["A"]) == ([], "28000.00")

    def test_new_ids_outlast_a_postponement(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("N50", "50", terms_date=m.EX))
        desk.send(m.action(m.split(), ex_date=NEXT, revision=2), m.approval(revision=2), m.close(m.EX))
        desk.send(held("A", 2, "N50", NEXT))
        assert settled(desk) == {"A": 28000}


class TestIdsThatAreUsedAgain:
    @pytest.mark.parametrize("fields", [{}, {"terms_date": m.EX}, {"version": 1}, {"version": 1, "terms_date": m.EX}])
    @pytest.mark.parametrize("order", [*permutations(range(4))])
    def test_a_ladder_whose_symbols_hold_their_strike(self, order, fields):
        rows = adjusted("C25", "25", **fields), adjusted("C50", "50", **fields)
        facts = [SPLIT, m.approval()], *rows, [held("A", 2, "C50"), held("B", 3, "C25")]
        desk = Desk(book("100", "50"), m.close(), [facts[each] for each in order], m.approval(id="again"))
        assert settled(desk) == {"A": 28000, "B": 57000}

    @DATED
    @pytest.mark.parametrize("order", [*permutations(range(4))])
    def test_a_new_strike_takes_the_id_that_a_contract_has_left(self, order, dated):
        rows = adjusted("C50", "50", **dated), m.series("C100", "100", **dated)
        facts = *rows, held("A", 1, "C50"), held("C", 1, "C100")
        desk = Desk(book("100"), SPLIT, m.close(), [facts[each] for each in order])
        assert settled(desk) == {"A": 14000, "C": 2000}

    @DATED
    @pytest.mark.parametrize("order", [*permutations(range(4))])
    def test_a_ladder_moves_down_a_rung_and_gets_a_new_top(self, order, dated):
        """A dividend of a tenth takes 100 to 90, and 90 to 81. The lot becomes 111."""
        rows = [
            m.series(f"C{x}", x, lot_size=lot, **dated) for x, lot in (("81", "111"), ("90", "111"), ("100", "100"))
        ]
        facts = *rows, [held("A", 1, "C90"), held("B", 1, "C81"), held("C", 1, "C100")]
        desk = Desk(book("100", "90"), m.action(m.ratio("0.9")), m.close(), [facts[each] for each in order])
        assert settled(desk) == {"A": 111 * 30, "B": 111 * 39, "C": 2000}

    @pytest.mark.parametrize("order", [*permutations(range(4))])
    def test_an_o_class_with_its_parents_terms_and_a_new_strike_under_the_old_id(self, order):
        own = {"market": "XAMS", "terms_date": m.EX}
        rows = (
            m.series("C50", "50", **own),
            m.series("O50", "50", product_code="ABO", **own),
            m.series("C100", "100", **own),
        )
        facts = *rows, [held("A", 1, "C50"), held("A", 1, "O50"), held("C", 1, "C100")]
        desk = Desk(book("100", market="XAMS"), SPLIT, m.close(), [facts[each] for each in order])
        assert settled(desk) == {"A": 14000, "C": 2000}

    def test_an_undated_row_that_only_a_renamed_contract_explains_is_held(self):
        desk = Desk(book("100"), m.series("C50", "50"), SPLIT, policy="[markets.XBRU]\nmultiply_positions = true")
        desk.send(m.close(), m.series("C50", "50"), held("A", 2, "C50"))
        assert (settled(desk), desk.state("L1")) == ({}, "held ambiguous_series")

    def test_an_exercise_waits_until_it_is_clear_whose_id_it_has(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("C50", "50"), m.series("C100", "100"))
        assert exercised(desk, "C100", "C") == []
        assert desk.state("E1") == "held ambiguous_series"
        desk.send(held("A", 1, "C50"))
        assert desk.of("delivery_instruction", "shares", "amount") == [(100, "-10000.00")]

    def test_an_exercise_of_the_cum_day_means_the_old_contract(self):
        desk = Desk(book("100", "50"), SPLIT, m.close(), adjusted("C25", "25"), adjusted("C50", "50"))
        assert exercised(desk, "C50", "B", m.CUM) == [("C50", 100, "-5000.00")]

    def test_a_contract_may_return_to_its_first_id(self):
        desk = Desk(book("100"), SPLIT, m.close(), adjusted("C50", "50"), held("A", 1, "C50"))
        desk.send(
            m.action(m.split(2, 1), "A2", NEXT), m.close(m.EX), m.series("C100", "100"), held("A", 1, "C100", NEXT)
        )
        assert settled(desk) == {"A": 2000}

    def test_a_ladder_that_moves_may_be_listed_under_the_new_isin_in_advance(self):
        there = {"underlying": m.XYZ}
        rows = [adjusted(f"C{strike}", strike, terms_date=m.EX, **there) for strike in ("25", "50")]
        desk = Desk(book("100", "50"), m.action(m.split(), new_underlying=m.XYZ), rows, m.close())
        desk.send(held("A", 2, "C50", **there), m.delisting("120", NEXT, **there), m.close(NEXT))
        assert (desk.net()["A"], desk.net()["B"]) == ("28000.00", "19000.00")

    @pytest.mark.parametrize("order", [*permutations(range(4))])
    def test_a_stale_row_beside_a_twin_leaves_the_holders_their_contract(self, order):
        facts = m.series("C100", "100"), m.series("N50", "50"), held("A", 2, "C100"), held("B", 3, "N50")
        desk = Desk(book("100"), SPLIT, m.close(), policy="[markets.XBRU]\nmultiply_positions = true")
        desk.send([facts[each] for each in order])
        assert settled(desk) == {"A": 14000, "B": 21000}

    def test_a_stale_list_changes_nothing(self):
        desk = Desk(book("100", "50"), SPLIT, m.close())
        assert desk.send(book("100", "50")[0]) == []
        assert settled(desk) == {"A": 14000, "B": 19000}


class TestVolatilities:
    """A contract is worth the same under a new id as under its old one."""

    FIXED = (m.volatility("0.25", "C100"), m.volatility("0.6", "C50"))
    OFFER = m.offer(announced_at="2007-04-20T08:00:00+02:00", cash_per_share="60")

    def paid(self, desk):
        final = self.OFFER | {"revision": 2, "status": "unconditional", "last_trading_date": NEXT}
        desk.send([m.valuation(day) for day in (m.EX, NEXT)], final, m.close(NEXT))
        return desk.net()

    def kept(self, *more):
        found = self.paid(
            Desk(book("100", "50"), [*self.FIXED], self.OFFER, m.close("2007-04-20"), SPLIT, m.close(), *more)
        )
        assert float(found["A"]) > 200 * (60 - 50)
        return found

    def test_the_fixed_one_goes_with_the_contract(self):
        rows = [adjusted(f"N{each}", each, terms_date=m.EX, exchange_decision=True) for each in ("25", "50")]
        desk = Desk(book("100", "50"), [*self.FIXED], self.OFFER, m.close("2007-04-20"), SPLIT, rows, m.close())
        assert self.paid(desk) == self.kept()
        assert desk.of("volatility_fixed", "volatility", series_id="N50")[-1] == "0.25"

    def test_one_that_comes_as_an_id_changes_hands_is_asked_for_again(self):
        desk = Desk(book("100", "50"), [*self.FIXED], self.OFFER, m.close("2007-04-20"), SPLIT, m.close())
        desk.send(m.volatility("0.4", "C50"), adjusted("C25", "25"), adjusted("C50", "50"))
        assert self.paid(desk) == {}
        desk.send(m.volatility("0.4", "C50"), m.volatility("0.6", "C25"))
        assert desk.net() == self.kept(m.volatility("0.4", "C100"))


class TestRowsThatWereRejected:
    @pytest.mark.parametrize("spoilt", [m.series("C100", "100", currency="?"), held("B", 1, "C100", m.CUM)])
    def test_strict_checks_wait_for_the_series_and_standard_ones_warn(self, spoilt):
        strict, standard = (Desk(book("50"), spoilt, SPLIT, m.close(), policy=each) for each in (STRICT, ""))
        assert (strict.state(), standard.state()) == ("held rejected_input", "applied")
        assert "C100" in json.dumps(standard.status()["warnings"])
        strict.send(held("B", 1, "C100", m.CUM), m.series("C100", "100"))
        assert settled(strict) == {"A": 19000, "B": 14000}

    def test_a_position_in_a_series_that_expired_long_ago_is_warned_of(self):
        desk = Desk(
            book("50"), m.series("C100", "100", expiry="2007-03-16"), held("B", 1, "C100", m.CUM), SPLIT, m.close()
        )
        assert "C100, which expired long ago" in json.dumps(desk.status()["warnings"])

    def test_a_conflict_says_which_terms_are_known(self):
        (detail,) = Desk(m.series("C", "11.49"), m.series("C", "11.50")).of("rejection", "detail")
        assert "sent with strike 11.50, not 11.49 as known" in detail

    def test_a_field_in_the_wrong_place_is_not_offered_as_its_own_mend(self):
        (detail,) = Desk(m.action(m.split() | {"ratio": "0.5"})).of("rejection", "detail")
        assert "ratio" in detail
        assert "did you mean ratio" not in detail


def test_a_small_ratio_upside_down_is_held():
    assert Desk(book("50"), m.action(m.split(100, 101), ratio="1.01"), m.close()).state() == "held ratio_disagrees"
