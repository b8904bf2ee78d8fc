"""This release beside the first: what that one did rightly is the same, and what it stored goes on."""

import json
import os
import pickle
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

from contracts import journal
from contracts.topics import OUTPUT_TOPIC
from handlers import Engine
from tests import messages as m
from tests.desk import Desk
from tests.released.tree import unpacked
from tests.simulator.story import Story
from tests.simulator.trial import Trial, send
from tests.stories import POLICY, story
from worker import replay
from worker.audit.comparison import Comparison
from worker.audit.epochs import Epoch
from worker.kafka.records import Log

SEEDS = range(int(os.environ.get("RELEASE_SEEDS", "40")))
MULTIPLY = "[markets.XBRU]\nmultiply_positions = true\n"


@pytest.fixture(scope="module")
def first_release(tmp_path_factory):
    folder = unpacked(tmp_path_factory.mktemp("release"))

    def run(nights):
        script = Path(__file__).with_name("night.py")
        done = subprocess.run(
            [sys.executable, script],
            env=os.environ | {"PYTHONPATH": str(folder)},
            input=pickle.dumps(nights),
            capture_output=True,
            check=False,
        )
        assert done.returncode == 0, done.stderr.decode()
        return pickle.loads(done.stdout)

    return run


def verified(entries, outputs):
    def log_of(output_type):
        return Log(OUTPUT_TOPIC[output_type], 0)

    epoch, engine = Epoch(None, 0, len(entries)), Engine(part=True)
    comparison = Comparison(lambda output: log_of(output.type), {}, [[epoch]])
    for offset, (time_ms, value) in enumerate(outputs):
        record = SimpleNamespace(offset=offset, timestamp=time_ms, value=value)
        comparison.published(log_of(json.loads(value)["type"]), record)
    for entry in map(journal.decode, entries):
        for batch in replay.apply(engine, entry, True, lambda _: None):
            comparison.replayed(epoch, entry, batch)
    return comparison.finish()


def old_style(seeds, **options):
    """Simulated stories that need no new policy key."""
    for seed in seeds:
        plain = Story(seed, venue=None, approvals=1, **options)
        plain.snapshots = plain.strict = False
        plain.position_days = 7
        yield Trial(plain).play()


def is_within_first_release(trial):
    """One market, one currency, and no event that needs a decision."""
    markets = {series.market for series in trial.house.series.values()}
    return (
        len(markets) == 1
        and "XEUR" not in markets
        and not trial.house.needs_a_person
        and "USD" not in json.dumps(without_rates(trial.messages))
    )


def without_rates(messages):
    return [message for message in messages if message["type"] != "fx_rate"]


@pytest.mark.slow
def test_a_clean_feed_gives_the_same_outputs_and_ids(first_release):
    trials = [
        each
        for each in old_style(range(3 * len(SEEDS)), flaws=())
        if is_within_first_release(each) and not each.story.one_sided
    ]
    assert len(trials) > 5
    nights = [(MULTIPLY, without_rates(trial.messages)) for trial in trials]
    for trial, (_, outputs, _) in zip(trials, first_release(nights), strict=True):
        now = [{name: value for name, value in each.items() if name != "warnings"} for each in trial.desk.outputs]
        assert now == [json.loads(value) for _, value in outputs], trial.story.seed


@pytest.mark.slow
def test_its_imperfect_feeds_give_no_fault_but_the_cash_that_did_not_balance(first_release):
    nights = [(POLICY, story(seed)) for seed in SEEDS] + [(MULTIPLY, each.messages) for each in old_style(SEEDS)]
    done = first_release(nights)
    reports = [verified(entries, outputs) for entries, outputs, _ in done]
    assert [report.faults for report in reports] == [Counter(unbalanced=unbalanced(each[1])) for each in done]
    assert any(report.not_vouched_for for report in reports)


def unbalanced(outputs):
    """The number of series in which an event other than an exercise does not net to zero."""
    read, nets = [json.loads(value) for _, value in outputs], Counter()
    exercises = {(each["underlying"], each["action_id"]) for each in read if each.get("action_type") == "exercise"}
    for each in read:
        if each["type"] == "cash_instruction" and (each["underlying"], each["action_id"]) not in exercises:
            nets[each["underlying"], each["action_id"], each["series_id"], each["currency"]] += Fraction(each["amount"])
    return sum(net != 0 for net in nets.values())


def test_its_results_are_checked_for_repeats_and_balance_and_otherwise_not_vouched_for(first_release):
    sold = [m.pair(10, date="2007-04-20"), m.close("2007-04-20"), m.position("C", 10, 0), m.delisting("30", m.CUM)]
    sound = [m.series(underlying=m.XYZ), *m.pair(1, underlying=m.XYZ), m.delisting("30", m.CUM, underlying=m.XYZ)]
    ((entries, outputs, _),) = first_release([("", [m.series(), *sold[0], *sold[1:], *sound, m.close()])])
    report = verified(entries, outputs)
    # It paid C alone, which today's checks would hold.
    assert (list(report.not_vouched_for), report.faults) == ([m.ABC], {"unbalanced": 1})

    forged = [(time_ms, value.replace(b'"amount":"400.00"', b'"amount":"401.00"')) for time_ms, value in outputs]
    report = verified(entries, [*forged, forged[0]])
    assert (report.not_vouched_for[m.XYZ], report.faults) == (1, {"unbalanced": 2, "twice": 1})


@pytest.mark.slow
def test_its_state_goes_on_to_the_right_cash_from_any_point(first_release):
    trials = [each for each in old_style(range(3 * len(SEEDS)), flaws=()) if is_within_first_release(each)]
    cuts = [trial.story.dice("upgrade").randrange(len(trial.messages)) for trial in trials]
    nights = [(MULTIPLY, without_rates(trial.messages[:cut])) for trial, cut in zip(trials, cuts, strict=True)]
    for trial, cut, (_, outputs, records) in zip(trials, cuts, first_release(nights), strict=True):
        desk = Desk()
        desk.outputs, desk.stored = [json.loads(value) for _, value in outputs], dict(records)
        desk.restart()
        for place, message in enumerate(trial.messages[cut:]):
            send(desk, message)
            if place == 5:
                desk.restart()
        paid = [[o for o in each.outputs if o["type"] != "action_status"] for each in (desk, trial.desk)]
        assert paid[0] == paid[1], trial.story.seed
        assert not any(b'"positions"' in key for key in desk.records())


def test_what_it_paid_can_still_be_corrected_after_trading(first_release):
    book = [m.series(market="XPAR"), *m.pair(10), m.series_price("2.50"), m.series("M"), *m.pair(7, "M")]
    later = [m.action(m.split(1, 3)), m.close(), *m.pair(4, date=m.EX), m.close(m.EX)]
    ((_, outputs, records),) = first_release([(MULTIPLY, [*book, *later])])
    desk = Desk()
    desk.outputs, desk.stored = [json.loads(value) for _, value in outputs], dict(records)
    desk.restart()
    desk.send(m.series_price("2500"), m.pair(20), m.approval(), m.delisting("10", "2007-04-25"), m.close("2007-04-25"))
    # 20 x 2500 x (100 - 300 x 0.33333), then 4 calls on 300 shares and 21 on 100, each 10 - 8.67 in the money.
    assert desk.net()["A"] == f"{20 * 2.50 + (4 * 300 + 21 * 100) * 1.33:.2f}"
