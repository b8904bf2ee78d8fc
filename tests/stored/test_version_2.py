"""What format version 2 stored must open whole in every later release. The sample is never rewritten."""

import json

import pytest

from contracts import journal
from tests import messages as m
from tests.desk import Desk
from tests.stored import sample
from tests.stored.write import DOUBTED, FOUR_EYES, NEW, PACKAGE, PARIS, TAKEN, WAITING
from worker.runtime.checkpoints import PartitionCheckpoint, SequencerCheckpoint


@pytest.mark.parametrize("opened", [sample.from_state, sample.from_journal])
def test_the_night_goes_on(opened):
    desk = Desk()
    desk.engine = opened("v2")
    assert desk.send(m.exercise(), m.pair(7), m.approval(**FOUR_EYES), m.close()) == []

    desk.send(m.share_price("25", currency="USD", **WAITING))
    assert desk.of("delivery_instruction", "shares", "amount") == [(1110, "-25974.00")]  # At 1.25, as for 20 euros

    # Its cum day has closed since the first approval, so that was given for another result.
    desk.send(m.approval(id="second", operator="day-desk", **FOUR_EYES))
    assert (desk.net(), desk.status()["proposed"]["operator"]) == ({}, "day-desk")
    desk.send(m.approval(id="third", **FOUR_EYES))
    assert desk.net() == {"A": "7.90", "B": "-7.90"}  # 10 x 3.20 x (100 - 101 x 0.98765)

    desk.send(m.action(m.ratio(), revision=2, status="cancelled", **PARIS))
    desk.send([m.approval(revision=2, id=name, operator=name, **PARIS) for name in ("one", "two")])
    assert desk.of("cash_instruction", "amount", **PARIS) == ["-4.34", "4.34"]

    desk.send(m.exercise(contracts=1, **PACKAGE), m.exercise(**NEW))
    assert desk.of("cash_instruction", "amount", **PACKAGE) == ["305.00"]  # 100 x 28 + 20 x 5 + 5 - 2600
    assert desk.of("delivery_instruction", "shares", "amount", **NEW) == [(500, "-26000.00")]

    assert desk.send([m.share_price("2800", day, **DOUBTED) for day in ("2007-04-26", "2007-04-27")]) == []
    desk.send(m.exercise(date="2007-04-27", reference_price="28", revision=2, **DOUBTED))
    assert desk.of("cash_instruction", "amount", **DOUBTED) == ["2000.00"]  # 10 x 100 x (28 - 26)

    desk.send(m.close("2007-05-02"))
    assert desk.of("cash_instruction", "amount", **TAKEN) == ["174.00", "-174.00"]
    assert str(desk.engine.policy.markets["XNSE"].calendar_until) == "2027-12-31"


def test_it_has_each_kind_of_entry_and_its_checkpoints_open():
    entries = [journal.decode(json.loads(line).encode()) for line in sample.lines("v2", "journal.jsonl")]
    assert {entry.kind for entry in entries} >= {"policy_2", "run", "misplaced", "follow_up", "resume", "letter"}
    partition, sequencer = sample.lines("v2", "checkpoints.jsonl")
    assert PartitionCheckpoint.decode(partition, 1).position == len(entries)
    assert SequencerCheckpoint.decode(sequencer, 1).commits == 1
