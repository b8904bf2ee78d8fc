"""No record of the sequencer grows with the number of movers, and a record that is too large stops the worker."""

import asyncio
import json
import random
import signal

import pytest

from tests import messages as m
from tests import venues
from tests.defects import mishaps
from tests.kafka.installation import comparable
from tests.kafka.processes import PATIENCE
from tests.released.tree import unpacked
from tests.stories import isin
from worker.errors import UserError
from worker.kafka.records import Log
from worker.kafka.trouble import TooLarge
from worker.kafka.writer import Writer
from worker.runtime.task import Task
from worker.telemetry.metrics import Metrics

COMPONENT = isin(1000)
# The package learns of the split only if the sequencer knows that the component's book is a mover.
SPLIT = [*venues.second(m.split(), underlying=COMPONENT), venues.exercise(underlying=isin(1))]


def package(number):
    """It makes 20 movers: its own book, and that of each component."""
    shares = {isin(1000 + 20 * number + place): "7" for place in range(19)}
    return venues.call(deliverable={"shares": shares}, underlying=isin(number + 1))


async def assert_the_split_is_followed(site):
    await site.publish(SPLIT)
    assert [each["shares"] for each in await site.outputs("deliveries") if each["isin"] == COMPONENT] == [14]


@pytest.mark.parametrize("packages", [3, pytest.param(330, marks=[pytest.mark.slow, pytest.mark.timeout(600)])])
async def test_movers_are_stored_once_in_small_records_and_survive_a_crash(site, packages):
    """In one record, 6,600 movers take 1.17 MB."""
    night = [*map(package, range(packages))]
    await site.create_topics(1)
    for topic in ("sequencer-state", "moves"):
        mishaps.configure(site, topic, {"max.message.bytes": "1000000"})
    worker = site.start_worker()
    for start in range(0, packages, 30):
        await site.publish(night[start : start + 30])
        await site.processed()
    worker.stop(signal.SIGKILL)
    site.start_worker()
    await assert_the_split_is_followed(site)

    assert comparable(await site.outputs()) == comparable(site.without_broker(night + SPLIT))
    state = await site.records("sequencer-state")
    assert sum(b'"mover"' in record.key for record in state) == 20 * packages
    assert max(len(record.value or b"") for record in state) < 1000
    assert max(len(record.value) for record in await site.records("moves")) < 150_000


@pytest.mark.slow
async def test_the_movers_in_a_checkpoint_of_format_2_are_taken_over(site, tmp_path):
    released = {"PYTHONPATH": str(unpacked(tmp_path / "release", "ec1d809")), "PYTHONSAFEPATH": "1"}
    await site.create_topics(3)
    old = site.start_worker(settings=released)
    await site.publish([package(0)])
    await site.processed()
    old.stop()
    site.start_worker()
    await assert_the_split_is_followed(site)

    saved = [json.loads(each.value) for each in await site.records("sequencer-state") if each.key == b"checkpoint"]
    counts = [len(each["moves"]["movers"]) for each in saved]
    assert (max(counts), counts[-1]) == (20, 0)


def holder(site):
    return Writer.open(site.connection, site.names.partition(0), transaction_timeout_ms=60_000)


async def test_a_task_gives_up_on_a_record_that_the_broker_refuses_and_names_it(site):
    await site.create_topics(1)
    state, value = Log(site.names.state, 0), random.Random(0).randbytes(3_000_000)

    async def work(_):
        async with holder(site) as writer:
            for key, each in [(b"before", b"small"), (b"the large one", value), (b"after", b"small")]:
                writer.add(state, key, each)
            await writer.commit(site.names.workers, {Log(site.names.journal, 0): 1})

    task = Task("partition", 0, work, lambda: asyncio.sleep(0, True), Metrics())
    with pytest.raises(UserError, match=rf"{state} refuses a record of 3,000,000 bytes \(key the large one\) as too"):
        await asyncio.wait_for(task.future, PATIENCE)
    async with holder(site):
        assert not await site.records("state")


async def test_a_record_that_could_not_be_read_back_is_never_written(site):
    await site.create_topics(1)
    async with holder(site) as writer:
        writer.add(Log(site.names.state, 0), b"zeros", bytes(40_000_000))
        with pytest.raises(TooLarge, match=r"40,000,000 bytes \(key zeros\)"):
            await writer.commit(site.names.workers, {})
