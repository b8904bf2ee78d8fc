"""Each release, installed from history, is replaced one worker at a time while input flows."""

import asyncio
import json
import subprocess
import sys
from collections import Counter

import pytest

from contracts.journal import partition_of
from tests import messages as m
from tests.chaos.comparison import differences
from tests.chaos.feed import Feed
from tests.kafka import market
from tests.kafka.processes import environment, eventually
from tests.released.tree import RELEASES, installed, on_path

pytestmark = pytest.mark.slow

PARTITIONS, CUM, EX = 4, market.EVE, market.EX_DATE
OLD, HELD = market.isin(1), market.isin(2)
NEW = next(x for x in map(market.isin, range(3, 99)) if partition_of(x, PARTITIONS) != partition_of(OLD, PARTITIONS))
PAID = m.action(m.ratio(), ex_date=EX, underlying=HELD)


def paris(share):
    own = {"underlying": share}
    listed = m.series(market="XPAR", expiry="2024-12-20", **own)
    return [listed, *m.pair(7, date=CUM, **own), m.series_price("2.50", date=CUM, **own)]


def load():
    """Book after book, each with an exercise."""
    for number in range(100, 10_000):
        share = market.isin(number)
        yield from [*paris(share), m.exercise(date=CUM, contracts=1, underlying=share)]


@pytest.mark.parametrize("stop_first", [False, True], ids=["surge", "stop first"])
@pytest.mark.parametrize("commit", RELEASES)
async def test_nothing_is_lost_or_repeated(site, tmp_path, commit, stop_first):
    first = on_path(installed(tmp_path / "release", commit))
    create = [sys.executable, "-m", "worker", "topics", "create", "--partitions", str(PARTITIONS)]
    await asyncio.to_thread(subprocess.run, create, env=environment(site.settings | first), check=True)
    olds = [site.start_worker(settings=first) for _ in range(2)]
    eventually(lambda: all(each.metric("exdate_partitions_assigned") == 2 for each in olds), "an even share")

    # The merger waits for its price, and the cancellation of what was paid waits for a person.
    merger = m.action(m.ratio(), ex_date=EX, underlying=OLD, new_underlying=NEW)
    *merging, price = paris(OLD)
    before = [*merging, merger, *paris(HELD), PAID, m.close(CUM), PAID | {"revision": 2, "status": "cancelled"}]
    await site.publish(before)
    statuses = {each["underlying"]: each["status"] for each in await site.outputs("action-status")}
    assert statuses == {OLD: "waiting", HELD: "held"}
    formats = {json.loads(each.value)["format"] for each in await site.records("state") if each.key == b"checkpoint"}
    assert formats == {RELEASES[commit]}

    feed = Feed(site.connection, load())
    feed.start()

    def flows():
        sent = len(feed.sent)
        eventually(lambda: len(feed.sent) > sent + 100, "the feed")

    flows()
    site.command("topics", "create")
    for old in olds:
        if stop_first:
            old.stop()
        site.start_worker().ready()
        flows()
        # One that has met the new format has stopped by itself.
        assert old.stop() == 0 or "A later release wrote this data" in old.refusal()
    flows()
    feed.finish()

    after = [price, m.exercise(date=EX, contracts=2, underlying=NEW), m.close(EX)]
    await site.publish(after)
    site.command("approve", "A1", "--underlying", HELD, "--operator", "night-desk", "--reason", "checked", "--yes")
    outputs = await site.outputs()
    assert set(Counter(each["id"] for each in outputs).values()) == {1}
    cash = Counter(
        (each["underlying"] == HELD, each["amount"])
        for each in outputs
        if each["type"] == "cash_instruction" and each["account"] == "A"
    )
    assert cash == {(True, "4.34"): 1, (True, "-4.34"): 1, (False, "4.34"): 1}
    delivered = [each for each in outputs if each["type"] == "delivery_instruction"]
    assert [each["shares"] for each in delivered if each["underlying"] == NEW] == [202]
    assert len(delivered) == 1 + sum(each["type"] == "exercise" for each in feed.sent)
    assert not differences(
        delivered, [x for x in site.without_broker(before + feed.sent + after) if x["type"] == "delivery_instruction"]
    )
    assert "Nothing is missing" in site.command("verify").stdout

    published = len(outputs)
    assert "A later release wrote this data" in site.start_worker(settings=first).refusal()
    assert len(await site.outputs()) == published
