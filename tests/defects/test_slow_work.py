"""Work that is slow, and gets somewhere, is neither a stall nor beyond the transaction timeout."""

import json

import pytest

from contracts import journal
from tests.defects.launcher import program
from tests.kafka import market
from tests.kafka.installation import comparable

pytestmark = pytest.mark.slow
SPLIT, RATIO = {"kind": "split", "before": 1, "after": 2}, {"kind": "ratio", "ratio": "0.97317"}


def shares(count, partition=0, partitions=1):
    return [x for x in map(market.isin, range(1, 99)) if journal.partition_of(x, partitions) == partition][:count]


async def test_a_slow_close_is_no_stall_for_its_partition_or_for_the_one_that_queues_behind_it(site):
    await site.create_topics(2)
    books = [*shares(13, 0, 2), *shares(13, 1, 2)]
    night = [message for share in books for message in [*market.book(share), market.action(share, SPLIT)]]
    worker = site.start_worker("--broker-timeout-ms", 1000, "--stall-timeout-ms", 10_000, program=program("dawdle", 1))
    await site.publish([*night, market.close(market.EVE)])

    def is_done():
        assert worker.get("/healthz")[0] == 200
        return sum(line["status"] == "applied" for line in worker.logs("action_status")) == len(books)

    worker.until(is_done, "the close")
    assert not worker.logs("stalling")


async def test_a_batch_of_slow_entries_is_cut_into_several_transactions(site):
    await site.create_topics(1)
    worker, books = site.start_worker(), shares(5)
    night = [message for share in books for message in [*market.book(share, "XPAR"), market.action(share, RATIO)]]
    prices = [message for message in night if message["type"] == "series_price"]
    night = [*(message for message in night if message not in prices), market.close(market.EVE)]
    await site.publish(night)
    await site.processed()
    worker.stop()

    # Each book's prices are one entry, which lets its action run. The sequencer journals them all at once.
    await site.publish(prices)
    site.start_worker("--transaction-timeout-ms", 6000, program=program("dawdle", 0.3))
    assert comparable(await site.outputs()) == comparable(site.without_broker(night + prices))
    entries = [each.offset for each in await site.records("journal")][-len(books) :]
    commits = [json.loads(each.value)["position"] for each in await site.records("state") if each.key == b"checkpoint"]
    assert set(entries[1:]) <= set(commits)


async def test_a_close_that_outlasts_the_transaction_timeout_commits_at_its_second_try(site):
    await site.create_topics(1)
    # The first book's outputs fill a batch, which opens the transaction before the others are done.
    first, *others = shares(6)
    night = [*market.book(first, accounts=300), *(message for share in others for message in market.book(share))]
    night += [*(market.action(share, SPLIT) for share in (first, *others)), market.close(market.EVE)]
    worker = site.start_worker("--transaction-timeout-ms", 2000, program=program("dawdle", 3))
    await site.publish(night)
    assert comparable(await site.outputs()) == comparable(site.without_broker(night))
    assert [line["role"] for line in worker.logs("interrupted")] == ["partition"]
