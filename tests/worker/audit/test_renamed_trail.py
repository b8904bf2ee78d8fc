"""`explain` follows a contract through its ids, and passes over other contracts that have had them."""

import json

import pytest

from tests import messages as m
from tests.desk import Desk
from tests.worker import renamed as r
from tests.worker.audit.test_trail import explained

either_way = pytest.mark.parametrize("night", [r.STATED, r.LISTED], ids=["new_series_ids", "a new list"])


async def data_behind(messages, type="cash_instruction", **having):
    (output,) = Desk(messages).of(type, "id", **having)
    text = await explained(messages, output)
    assert "§" not in text
    assert "WARNING" not in text
    lines = text.partition("Reference data")[2].partition("\n\n")[0].splitlines()
    return [json.loads(line) for line in lines if line.strip().startswith("{")]


OLD_50 = [r.call(50), m.position("A", 10, 0, "C50"), m.series_price("2.00", "C50")]
OLD_30 = [r.call(30), m.position("A", 3, 0, "C30"), m.series_price("9.00", "C30")]


@either_way
async def test_equalisation_rests_on_the_cum_days_contract(night):
    assert await data_behind(night, account="A", amount="-4.00") == OLD_50
    assert await data_behind(night, account="A", amount="-5.40") == OLD_30


async def test_a_late_action_passes_over_the_list_and_positions_that_came_first():
    next_day = [*r.NEW_LIST, *m.pair(10, "C30", m.EX), m.series_price("1.20", "C30", m.EX)]
    night = [*r.BOOK, m.close(), *next_day, r.split(), m.approval()]
    assert await data_behind(night, account="A", amount="-5.40") == OLD_30


async def test_new_terms_under_a_new_id_rest_on_the_old_one():
    assert await data_behind(r.STATED, "series_adjusted", series_id="C30") == [OLD_50[0], OLD_50[2]]
    (adjusted,) = Desk(r.STATED).of("series_adjusted", "id", series_id="C30")
    assert "Its id changes: C50 → C30" in await explained(r.STATED, adjusted)


@either_way
async def test_a_later_payment_finds_a_position_that_came_under_the_old_id(night):
    found = await data_behind([*night, *r.LATER_PRICES, *r.SECOND_SPLIT], account="A", amount="3.00")  # 10 x 1.50 x 0.2
    terms = r.NEW_LIST[0] if night is r.LISTED else OLD_50[0]
    assert found == [terms, OLD_50[1], r.LATER_PRICES[0]]


@either_way
async def test_a_later_payment_prefers_a_position_under_the_new_id(night):
    moved = [*m.pair(7, "C30", m.EX), *m.pair(0, "C50", m.EX)]
    later = [*night, *moved, *r.LATER_PRICES, *r.SECOND_SPLIT]
    assert moved[0] in await data_behind(later, account="A", amount="2.10")  # 7 x 1.50 x 0.2


@either_way
async def test_an_exercise_under_a_reused_id_has_the_terms_of_its_day(night):
    later = [*night, m.exercise(series_id="C30", contracts=2, reference_price="40")]
    terms, position, _ = await data_behind(later, "delivery_instruction", account="A", amount="-10020.00")  # 334 x 30
    assert (terms, position) == (r.NEW_LIST[0] if night is r.LISTED else OLD_50[0], OLD_50[1])


async def test_a_reversal_shows_what_the_original_used():
    night = [*r.STATED, r.split(revision=2, status="cancelled"), m.approval(revision=2)]
    assert await data_behind(night, account="A", amount="5.40") == OLD_30
