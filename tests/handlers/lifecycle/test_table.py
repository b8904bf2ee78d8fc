"""The table of an event's life agrees with what the handlers publish, and with the manual."""

from dataclasses import MISSING, fields
from typing import get_args

import pytest

from contracts.events import Event
from contracts.outputs import Status
from contracts.state import Figure
from handlers.book.calculation import restated
from handlers.events import figures, review
from handlers.events.procedures import PROCEDURES, Procedure
from handlers.kinds import KINDS, EventKind
from handlers.lifecycle.reasons import REJECTIONS, Hold, Outcome, Wait
from handlers.lifecycle.states import FOLLOWER_TRANSITIONS, TRANSITIONS, State
from tests import messages as m
from tests.desk import Desk
from tests.manual import ROOT
from tests.stories import POLICY, story
from worker.report.reasons_page import page


@pytest.fixture(scope="module")
def outputs():
    return [Desk(story(seed), policy=POLICY).outputs for seed in range(60)]


def pairs(transitions):
    return {(source.code, each.target.code) for each in transitions for source in each.sources}


def changes(story_outputs):
    last = {}
    for status in (output for output in story_outputs if output["type"] == "action_status"):
        event = status["underlying"], status["action_id"]
        before, last[event] = last.get(event, "scheduled"), status["status"]
        if before != status["status"]:
            yield status["action_type"], (before, status["status"])


def test_the_states_are_those_of_the_wire():
    assert [state.code for state in State] == list(get_args(Status))


def test_every_change_of_state_is_in_the_table(outputs):
    seen = {change for each in outputs for change in changes(each)}
    assert len({pair for _, pair in seen}) > 12
    assert {pair for kind, pair in seen if kind != "compensation"} - pairs(TRANSITIONS) == set()
    assert {pair for _, pair in seen} - pairs(TRANSITIONS) - pairs(FOLLOWER_TRANSITIONS) == set()


def test_every_published_reason_is_in_the_table(outputs):
    known = {(reason.state.code, reason.code) for reason in [*Wait, *Hold, *Outcome]}
    known |= {(None, code) for code in REJECTIONS}
    told = (o for each in outputs for o in each if o["type"] in ("action_status", "rejection") and "reason" in o)
    assert {(output.get("status"), output["reason"]) for output in told} - known == set()


def test_every_stop_says_what_ends_it_and_every_refusal_is_a_rejection():
    assert all(reason.row.ends for reason in [*Wait, *Hold])
    assert all(hold.row.on_approval for hold in Hold)
    assert {hold.row.refusal for hold in Hold} - {None} <= REJECTIONS.keys()


def test_the_manual_has_the_table_as_it_stands():
    assert (ROOT / "docs/reasons.md").read_text() == page(), "run `make api`"


def test_a_status_that_the_table_forbids_is_not_published(monkeypatch):
    desk, faults = Desk(m.series(), m.action(m.split()), m.close()), []
    desk.on_fault = faults.append
    monkeypatch.setattr(
        review.corrections, "verdict_on", lambda _, case: restated(case.status, Wait.MISSING_PRICE, "A planted bug.")
    )
    assert [each["reason"] for each in desk.send(m.share_price("27"))] == ["internal_error"]
    assert [str(each.error) for each in faults] == ["corporate_action A1 cannot go from applied to waiting"]


def test_each_type_of_event_answers_every_question():
    assert KINDS.keys() == PROCEDURES.keys() == {each.model_fields["type"].default for each in get_args(Event)}
    assert {(x.default, x.default_factory) for x in (*fields(EventKind), *fields(Procedure))} == {(MISSING, MISSING)}


def test_each_figure_that_a_run_can_read_is_compared():
    assert sorted([*figures.REPORTED, *figures.DERIVED]) == sorted(get_args(Figure))
