import json
import signal
from collections import Counter

from contracts.topics import OUTPUT_TOPIC
from tests.kafka import market
from tests.kafka.installation import comparable


async def test_worker_gives_what_run_gives_through_a_stop_and_a_crash(site):
    first, second, third = market.trading_days()
    policy = site.folder / "policy.toml"
    policy.write_text("[markets.XBRU]\nstrike_decimals = 3\nlot_method = 'per_series'\n")
    site.command("topics", "create", "--partitions", 3)

    site.command("publish", "-", messages=first)
    worker = site.start_worker("--policy-file", policy)
    await site.processed()
    assert worker.stop() == 0
    assert [line["event"] for line in worker.logs()][-1] == "stopped"

    worker = site.start_worker("--policy-file", policy).ready()
    assert not worker.logs("policy_journalled")
    await site.publish(second)
    worker.stop(signal.SIGKILL)

    site.start_worker("--policy-file", policy)
    site.command("publish", "--wait", "-", messages=third)
    outputs = [json.loads(line) for line in site.command("tail", "--no-follow").stdout.splitlines()]

    expected = site.without_broker(first + second + third, "--policy", policy)
    assert comparable(outputs) == comparable(expected)
    assert {output["type"] for output in outputs} == OUTPUT_TOPIC.keys() - {"volatility_fixed"}
    assert {output["reason"] for output in outputs if output["type"] == "cash_instruction"} == {
        "equalisation",
        "fraction",
        "compulsory_transfer",
    }
    assert {record.partition for record in await site.records("journal") if record.key} == {0, 1, 2}


async def test_replicas_share_the_partitions_and_hand_them_back(site):
    first, second, third = market.trading_days()
    await site.create_topics(2)
    workers = [site.start_worker().ready()]
    await site.publish(first)
    workers += [site.start_worker(), site.start_worker()]

    def shares():
        return sorted(worker.ready().metric("exdate_partitions_assigned") for worker in workers)

    # One replica has no partition, and is ready all the same.
    workers[0].until(lambda: shares() == [0, 1, 1], "the partitions to be shared out")
    await site.publish(second)
    assert [worker.stop() for worker in workers[:2]] == [0, 0]
    await site.publish(third)

    assert comparable(await site.outputs()) == comparable(site.without_broker(first + second + third))


async def test_sigterm_in_a_large_day_close_loses_and_repeats_nothing(site):
    share = market.isin(1)
    await site.create_topics(1)
    worker = site.start_worker()
    await site.publish([*market.book(share, accounts=3000), market.transfer(share)])
    await site.processed()
    await site.publish([market.close(market.DEADLINE)])
    worker.until(lambda: worker.logs("day_close_journalled"), "the day close")
    assert worker.stop() == 0

    site.start_worker()
    cash = await site.outputs("cash-settlements")
    assert Counter(Counter(instruction["id"] for instruction in cash).values()) == {1: 3 * 2 * 3000}
