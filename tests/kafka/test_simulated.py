"""Stories of the simulated clearing house, through real Kafka on several partitions."""

import json
import signal

import pytest

from contracts.journal import partition_of
from tests import messages as m
from tests.kafka.installation import comparable
from tests.released.tree import unpacked
from tests.simulator.exchange_trial import ExchangeTrial, story_with_exchange
from tests.simulator.story import Story
from tests.simulator.trial import Trial

PARTITIONS = 3


def eventful(first_seed):
    """The first story with a hold, and with a merger from one partition to another. Some are in the exchange's ids."""
    make, kind = (story_with_exchange, ExchangeTrial) if first_seed % 4000 == 1000 else (Story, Trial)
    for seed in range(first_seed, first_seed + 1000):
        trial = kind(make(seed, with_timer=False)).play()
        moves = [(each["underlying"], each["new_underlying"]) for each in trial.messages if "new_underlying" in each]
        is_across = any(partition_of(old, PARTITIONS) != partition_of(new, PARTITIONS) for old, new in moves)
        if is_across and trial.desk.of("action_status", status="held") and not trial.story.one_sided:
            return trial.check()
    raise AssertionError("no such story")


@pytest.mark.parametrize("first_seed", [0, *(pytest.param(1000 * n, marks=pytest.mark.slow) for n in range(1, 13))])
async def test_the_worker_gives_what_one_engine_gives_through_a_crash(site, first_seed):
    trial, policy = eventful(first_seed), site.folder / "policy.toml"
    policy.write_text(trial.story.policy)
    half = len(trial.messages) // 2
    await site.create_topics(PARTITIONS)
    worker = site.start_worker("--policy", policy).ready()
    await site.publish(trial.messages[:half])
    worker.stop(signal.SIGKILL)
    site.start_worker("--policy", policy)
    await site.publish(trial.messages[half:])
    assert comparable(await site.outputs()) == comparable(trial.desk.outputs)
    assert "Nothing is missing" in site.command("verify").stdout


async def test_input_that_follows_a_declined_move_is_accepted(site):
    messages = [
        m.future(),
        m.future(lot_size="7", underlying=m.XYZ),
        m.action(m.split(), new_underlying=m.XYZ),
        m.close(),
    ]
    messages += [m.series_price("26", "F"), *(m.position(f"A{n}", 1, 1, "F", m.EX) for n in range(50))]
    await site.create_topics(PARTITIONS)
    await site.publish(messages)
    site.start_worker()
    outputs = await site.outputs()
    assert comparable(outputs) == comparable(site.without_broker(messages))
    assert "rejection" not in {output["type"] for output in outputs}


@pytest.mark.slow
async def test_verify_passes_on_what_the_first_release_wrote_and_names_what_it_cannot_vouch_for(site, tmp_path):
    sound = {"underlying": m.XYZ}
    night = [
        m.series(market="XPAR", **sound),
        *m.pair(10, **sound),
        m.series_price("2.50", **sound),
        m.action(m.ratio(), **sound),
    ]
    twice = [
        m.series(),
        m.action(m.split(), ex_date="2007-04-25"),
        m.action(m.split(), "A2", "2007-04-26"),
        m.close("2007-04-25"),
    ]
    await site.create_topics(2)
    old = site.start_worker(settings={"PYTHONPATH": str(unpacked(tmp_path / "release")), "PYTHONSAFEPATH": "1"})
    await site.publish([*night, {"type": "unheard_of"}, m.close()])
    await site.processed()
    assert all(
        json.loads(record.value)["format"] == 1 for record in await site.records("state") if record.key == b"checkpoint"
    )
    assert "Nothing is missing" in site.command("verify").stdout

    await site.publish(twice)
    await site.processed()
    assert old.stop() == 0
    site.start_worker()
    await site.publish([m.action(m.ratio("0.9"), revision=2, **sound), m.approval(revision=2, **sound)])
    cash = [output["amount"] for output in await site.outputs("cash-settlements") if output["account"] == "A"]
    assert cash == ["6.20", "-6.20", "2.50"]
    told = site.command("verify").stdout
    assert f"{m.ABC}: " in told.partition("not vouched for:")[2]
    assert (m.XYZ in told, "Nothing is missing" in told) == (False, True)
