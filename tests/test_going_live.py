"""The page on going live prints what it shows, and what it warns of does happen."""

import json
import re
from decimal import Decimal

import pytest

from tests import messages as m
from tests.manual import ROOT, examples
from tests.test_tutorial import NEXT_STEP, assert_shows, run

PAGE = "docs/going-live.md"
FOLDER = ROOT / "docs/going-live"


@pytest.fixture(scope="module")
def steps():
    return run(f"echo '{NEXT_STEP}'\n".join(examples(PAGE, "sh"))).split(f"{NEXT_STEP}\n")[1:]


def outputs(*files):
    printed = run(f"{examples(PAGE, 'sh')[0]}exdate run --format jsonl {' '.join(map(str, files))}")
    return [json.loads(line) for line in printed.splitlines() if line.startswith("{")]


def test_each_step_prints_what_the_page_shows(steps):
    for shown, printed in zip(examples(PAGE, "text"), steps, strict=True):
        assert_shows(shown, printed)
        assert not re.search("rejection|Warning|Still open", printed)


def test_the_split_doubles_the_shares_and_halves_the_strike():
    found = outputs("series.csv", "positions.csv", "split.csv")
    series = {x["series_id"]: x for x in found if x["type"] in ("series_adjusted", "series_created")}
    package = series.pop("ABP-C40")
    held = {"ABC-C24": 10, "ABO-C24": 10} | {x["series_id"]: x["long"] for x in found if x.get("account") == "A"}
    assert sum(held[name] * Decimal(x["lot_size"]) for name, x in series.items()) == 2 * 10 * (100 + 25)
    assert {Decimal(x["strike"]) for x in series.values()} == {24 / 2}
    assert Decimal(package["strike"]) == 40
    assert {isin: Decimal(x) for isin, x in package["deliverable"]["shares"].items()} == {m.ABC: 2 * 100, m.XYZ: 50}


def test_without_terms_date_only_later_positions_stop_an_old_action(tmp_path):
    undated, close = tmp_path / "series.csv", tmp_path / "close.json"
    undated.write_text((FOLDER / "series.csv").read_text().replace("2024-06-10", ""))
    close.write_text(json.dumps(m.close("2024-06-10")))
    assert [(x["status"], x["reason"]) for x in outputs(undated, "positions.csv", "old.csv")] == [("held", "late")]
    again = next(x for x in outputs(undated, "old.csv", close) if x.get("series_id") == "ABC-C24")
    assert Decimal(again["strike"]) == 24 * Decimal("0.8")


def test_an_old_exercise_is_delivered_again(tmp_path):
    (old := tmp_path / "old.json").write_text(json.dumps(m.exercise(date="2024-06-07", series_id="ABC-C24")))
    (delivery,) = [x for x in outputs("series.csv", "positions.csv", old) if x["type"] == "delivery_instruction"]
    assert Decimal(delivery["amount"]) == -10 * 100 * 24
