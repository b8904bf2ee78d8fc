"""A quick cut of `make simulate`, and the controls which show that it can fail."""

import json
from functools import partial

import pytest

from contracts import presets
from handlers.checks import closes, gate
from handlers.events import mended_policy
from handlers.moves import mirrors
from tests.manual import ROOT
from tests.seeds import seeds
from tests.simulator.exchange_trial import ExchangeTrial, story_with_exchange
from tests.simulator.markets import PRESETS
from tests.simulator.shrink import report
from tests.simulator.story import Story
from tests.simulator.trial import Fault, Trial, fault_in
from tests.simulator.wrong_policy import WrongPolicyTrial

# For each check, faults of the feed that only that check stands against.
CONTROLS = {
    "possible_duplicate": {"second source a day apart"},
    "series_moved": {"old isin"},
    "later_action": {"action after the end"},
    "already_adjusted": {"list adjusted early"},
    "ratio_disagrees": {"ratio upside down"},
    "implausible_price": {"price slips"},
    "conflicting_dividends": {"dividend rounded"},
    "positions_not_kept": {"action late"},
    "positions_vanished": {"snapshot missing"},
    "rejected_input": {"positions unreadable"},
    "unbalanced_positions": {"position left out"},
    "large_rounding": {"split slips"},
    "unusual_exercise": {"exercise mistyped"},
}
OF_THE_EXCHANGE = {
    "ambiguous_series": {"strike a tick off"},
    "rejected_series": {"new strike unreadable"},
    "uncertain_terms": {"new strike unreadable", "new strike misdated"},
}
# In a book with both sides, forgotten positions also unbalance it.
SETTINGS = {"positions_not_kept": {"one_sided": True, "strict": False, "position_days": 1}}
ONCE_FAULTY = (577, 742, 958, 2428, 2606, 2619, 4084, 4864, 5311, 8336, 8763, 9977)


@pytest.mark.parametrize("seed", [*seeds(80, quick=30), *ONCE_FAULTY])
def test_a_story_ends_rightly(seed):
    Trial(Story(seed)).play().check()


@pytest.mark.parametrize("seed", [*seeds(40, quick=8), 2, 7, 61, 90, 97, 115, 125, 133, 202, 281, 432, 10305])
def test_a_story_in_the_exchanges_ids_ends_rightly(seed):
    ExchangeTrial(story_with_exchange(seed)).play().check()


@pytest.mark.parametrize("venue", PRESETS)
def test_a_story_ends_rightly_on_each_preset(venue):
    for seed in range(2):
        Trial(Story(seed, venue=venue)).play().check()


@pytest.mark.parametrize("seed", [4, 53, 93, 4800, *seeds(40, quick=5)])
def test_a_story_under_a_wrong_policy_is_put_right(seed):
    WrongPolicyTrial(seed).play().check()


def test_without_a_new_run_a_wrong_policy_pays_wrongly(monkeypatch):
    monkeypatch.setattr(mended_policy, "is_outdated", lambda *_: False)
    with pytest.raises(Fault, match="wrong cash"):
        WrongPolicyTrial(4).play().check()


def test_every_preset_has_stories():
    assert sorted(PRESETS.values()) == sorted(presets.PRESETS)


def test_a_package_that_never_hears_of_its_components_ends_wrongly(monkeypatch):
    monkeypatch.setattr(mirrors, "action_for", lambda *_: None)
    assert any(fault_in(Story(seed, flaws=(), venue="XEUR")) for seed in range(20))


@pytest.mark.parametrize(
    ("part", "flaw", "venue"),
    [
        ("_against_its_parent", "price slips in a package", "XEUR"),
        ("has_leapt", "price slips in a package", "XEUR"),
        ("has_soared", "lieu price slips", "XCBO"),
        ("_given_prices", "exercise price slips", None),
    ],
)
def test_without_a_part_of_the_price_check_a_story_pays_wrongly(part, flaw, venue, monkeypatch):
    story = partial(Story, flaws={flaw}, venue=venue)
    with monkeypatch.context() as patch:
        patch.setattr(closes, part, lambda *_: ())
        seed, fault = next((seed, fault) for seed in range(100) if (fault := fault_in(story(seed))))
    assert fault.kind == "wrong cash"
    assert fault_in(story(seed)) is None


def test_every_check_has_a_control():
    """A check that only warns changes no money."""
    assert CONTROLS.keys() == gate.CHECKS.keys()
    assert {*OF_THE_EXCHANGE, "expired_position"} == gate.CHECKS_OF_THE_LIST.keys()


@pytest.mark.parametrize("check", OF_THE_EXCHANGE)
def test_without_a_check_of_the_list_a_story_ends_wrongly(check, monkeypatch):
    story = partial(story_with_exchange, flaws=OF_THE_EXCHANGE[check], venue=None, strict=True)
    with monkeypatch.context() as patch:
        patch.delitem(gate.CHECKS_OF_THE_LIST, check)
        faults = ((seed, fault) for seed in range(300) if (fault := fault_in(story(seed), ExchangeTrial)))
        seed = next(seed for seed, fault in faults if fault.kind.startswith("wrong"))
    assert fault_in(story(seed), ExchangeTrial) is None


@pytest.mark.parametrize("check", CONTROLS)
def test_without_a_check_a_story_ends_wrongly(check, monkeypatch):
    story = partial(Story, flaws=CONTROLS[check], venue=None, **SETTINGS.get(check, {}))
    with monkeypatch.context() as patch:
        patch.delitem(gate.CHECKS, check)
        # Another check may stop a story first, which leaves it stuck.
        faults = ((seed, fault) for seed in range(1000) if (fault := fault_in(story(seed))))
        seed, fault = next((seed, fault) for seed, fault in faults if fault.kind != "stuck")
    assert fault.kind.startswith("wrong")
    assert fault_in(story(seed)) is None


@pytest.mark.slow
def test_a_failure_shrinks_to_a_short_file_for_exdate_run(monkeypatch, tmp_path, exdate):
    monkeypatch.delitem(gate.CHECKS, "ratio_disagrees")
    stories = (Story(seed, flaws={"ratio upside down", "price late", "repeated"}, venue=None) for seed in range(1000))
    story, fault = next((story, fault) for story in stories if (fault := fault_in(story)))
    told = report(story, fault, tmp_path)
    assert f"Seed {story.seed}" in told
    assert "It needs: ratio upside down." in told

    file = tmp_path / f"story-{story.seed}.jsonl"
    assert len(file.read_text().splitlines()) < 15
    outputs = map(json.loads, exdate("run", "--policy", file.with_suffix(".toml"), file).stdout.splitlines())
    assert "ratio_disagrees" in {output.get("reason") for output in outputs}


@pytest.mark.parametrize(
    "name",
    [
        "exchange",
        "house",
        "markets",
        "world",
        "announcements",
        "feed",
        "event_feed",
        "night_desk",
        "venue_house",
        "venue_world",
    ],
)
def test_the_house_shares_no_code_with_exdate(name):
    imports = [line for line in (ROOT / f"tests/simulator/{name}.py").read_text().splitlines() if "import " in line]
    assert [line for line in imports if line.split()[1].startswith(("handlers", "contracts", "worker"))] == []
