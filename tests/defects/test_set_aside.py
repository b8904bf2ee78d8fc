"""The runbook's steps for a book on which a handler hangs."""

import asyncio
import json
import signal
from collections import Counter

import pytest

from contracts import journal
from tests import messages as m
from tests.defects.launcher import program
from tests.kafka import market
from tests.kafka.installation import comparable
from tests.kafka.processes import PATIENCE, eventually
from tests.released.tree import on_path, patched
from worker.console.follower import Follower

pytestmark = pytest.mark.slow
VICTIM, *OTHERS = map(market.isin, range(1, 4))
HANGS = program("hang", VICTIM)
IMPATIENT = ("--broker-timeout-ms", 1500, "--stall-timeout-ms", 15_000)
GAUGE = 'exdate_books_set_aside{partition="0"}'


def each_book(*messages):
    return [message(share) for share in (VICTIM, *OTHERS) for message in messages]


BOOKS = [message for share in (VICTIM, *OTHERS) for message in market.book(share, "XPAR")]
RATIO = each_book(lambda share: market.action(share, m.ratio()))
# The dividend needs the rate for all books, and the second rate corrects it after the close.
SECOND_DAY = [
    m.fx_rate("1.25", date=market.EX_DATE),
    *each_book(
        lambda share: m.share_price("24.00", market.EX_DATE, underlying=share),
        lambda share: m.action(
            m.terms("cash_dividend", special="2", currency="USD"), "D1", "2024-03-06", underlying=share
        ),
        *(
            lambda share, name=name: m.series_price("3.00", name, market.EX_DATE, underlying=share)
            for name in ("C", "P", "F")
        ),
    ),
    market.close(market.EX_DATE),
    m.fx_rate("1.60", date=market.EX_DATE),
]
HISTORY = [*BOOKS, *RATIO, market.close(market.EVE)]


def of(shares, outputs):
    return comparable(output for output in outputs if output.get("underlying") in shares)


def applied_by(worker, share):
    return [line for line in worker.logs("action_status") if (line["underlying"], line["status"]) == (share, "applied")]


async def test_the_others_go_on_and_a_mended_release_catches_the_book_up(site, tmp_path):
    await site.create_topics(1)
    hung = site.start_worker(*IMPATIENT, program=HANGS).ready()
    await site.publish([*BOOKS, *RATIO])
    await site.processed()
    await site.publish(HISTORY[-1:])

    # 1. The log names the book and the entry.
    assert hung.process.wait(PATIENCE) == 1
    close = (await site.records("journal"))[-1]
    assert journal.decode(close.value).kind is journal.Kind.CLOSE
    for event in ("stalling", "stalled"):
        assert [(x["underlying"], x["partition"], x["offset"]) for x in hung.logs(event)] == [(VICTIM, 0, close.offset)]

    # 2. The same release, with the book set aside.
    worker = site.start_worker(program=HANGS, settings={"EXDATE_SET_ASIDE": VICTIM})
    await site.publish(SECOND_DAY)
    outputs, expected = await site.outputs(), site.without_broker(HISTORY + SECOND_DAY)
    assert of(OTHERS, outputs) == of(OTHERS, expected)
    assert [each["status"] for each in outputs if each.get("underlying") == VICTIM] == ["scheduled"]

    # 3. Everything tells of it. These commands have the hang too.
    assert [line["underlying"] for line in worker.logs("book_set_aside")] == [VICTIM]
    assert worker.metric(GAUGE) == 1
    assert f"{VICTIM} has been set aside since offset" in site.command("status").stdout
    assert "set aside" in site.command("status", "--json").stderr
    said = site.command("verify", program=HANGS).stdout
    assert f"{VICTIM} has been set aside" in said
    assert "Apart from what is set aside, nothing is missing" in said
    assert "-> scheduled" in site.command("explain", "A1", "--underlying", VICTIM, program=HANGS).stdout
    decision = ("dismiss", "A1", "--underlying", VICTIM, "--operator", "desk", "--reason", "hangs", "--yes")
    assert "has been set aside" in site.command(*decision, check=False).stderr

    # A replica that lacks the setting hangs in the catch-up, and SIGTERM ends it. That costs nothing.
    assert worker.stop() == 0
    careless = site.start_worker("--shutdown-timeout-ms", 500, program=HANGS).ready()
    assert len(careless.logs("snapshot_taken")) == 1
    assert careless.stop() == 0
    worker = site.start_worker("--set-aside", VICTIM, program=HANGS).ready()
    assert "nothing is missing" in site.command("verify", program=HANGS).stdout
    assert worker.stop() == 0

    # 4. The mended release, first with the book still aside.
    site.settings |= on_path(patched(tmp_path / "mended", "handlers/engine.py", "# Mended."))
    worker = site.start_worker("--set-aside", VICTIM).ready()
    later = [market.close("2024-03-06")]
    await site.publish(later)
    assert comparable(await site.outputs()) == comparable(outputs)
    assert len(worker.logs("snapshot_taken")) == 1
    worker.stop(signal.SIGKILL)

    # 5. Without the setting.
    worker = site.start_worker()
    worker.until(lambda: worker.logs("book_caught_up"), "the catch-up")
    later += [m.exercise("E2", date="2024-03-07", series_id="C", account="L0", contracts=1, underlying=VICTIM)]
    await site.publish(later[1:])
    outputs = await site.outputs()
    assert comparable(outputs) == comparable(site.without_broker(HISTORY + SECOND_DAY + later))
    cash = [each for each in outputs if each["type"] == "cash_instruction" and each["underlying"] == VICTIM]
    # 3.15 x (100 - 101 x 0.98765) is 0.78 a contract, for 7 contracts.
    paid = next(each for each in cash if (each["action_id"], each["series_id"], each["account"]) == ("A1", "C", "L0"))
    assert paid["amount"] == "5.46"
    assert Counter(each.get("reason") for each in outputs if each.get("action_id") == "D1")["input_corrected"] == 3

    assert worker.metric(GAUGE) == 0
    assert "set aside" not in site.command("status").stdout
    assert "Nothing is missing, there twice or different, and all" in site.command("verify").stdout
    story = site.command("explain", paid["id"]).stdout
    assert ('"long": 7' in story, "WARNING" in story) == (True, False)
    state = {each.key: each.value for each in await site.records("state")}
    assert not [key for key, value in state.items() if value and key.startswith(b'["aside"')]


async def test_a_catch_up_that_is_killed_midway_goes_on_where_it_was(site):
    await site.create_topics(1)
    worker = site.start_worker("--set-aside", VICTIM)
    await site.publish(HISTORY + SECOND_DAY)
    await site.processed()
    worker.stop()

    worker = site.start_worker("--transaction-timeout-ms", 6000, program=program("dawdle", 2))
    worker.until(lambda: applied_by(worker, VICTIM), "the first close")
    worker.stop(signal.SIGKILL)
    assert not worker.logs("book_caught_up")

    worker = site.start_worker()
    worker.until(lambda: worker.logs("book_caught_up"), "the catch-up")
    assert comparable(await site.outputs()) == comparable(site.without_broker(HISTORY + SECOND_DAY))
    assert "Nothing is missing" in site.command("verify").stdout


@pytest.mark.parametrize("aside", ["old", "new"])
async def test_a_merger_of_a_book_that_was_aside_arrives_once_it_has_caught_up(site, aside):
    new = next(
        x for x in map(market.isin, range(2, 99)) if journal.partition_of(x, 2) != journal.partition_of(VICTIM, 2)
    )
    await site.create_topics(2)
    worker = site.start_worker("--set-aside", {"old": VICTIM, "new": new}[aside])
    night = [*market.book(VICTIM), market.action(VICTIM, m.split(), new_underlying=new), market.close(market.EVE)]
    night += [m.exercise(date=market.EX_DATE, series_id="C", account="L0", contracts=3, underlying=new)]
    await site.publish(night)
    assert not await site.outputs("deliveries")
    worker.stop()

    # No further input comes, so only the partition can tell the sequencer of the letter.
    worker = site.start_worker()
    eventually(lambda: applied_by(worker, new), "the exercise under the new ISIN")
    outputs, expected = await site.outputs(), site.without_broker(night)
    # The split doubles the contracts, so each is still for 100 shares, at half of 10.00.
    assert [(x["shares"], x["amount"]) for x in outputs if x["type"] == "delivery_instruction"] == [(300, "-1500.00")]
    instructions = [[json.dumps(x) for x in each if x["type"] != "action_status"] for each in (outputs, expected)]
    assert sorted(instructions[0]) == sorted(instructions[1])
    assert "Nothing is missing" in site.command("verify").stdout


async def test_a_package_that_went_on_without_its_component_is_named_and_can_be_put_right(site):
    holder = {"underlying": OTHERS[0]}
    deliverable = {"shares": {OTHERS[0]: "100", VICTIM: "20"}}
    await site.create_topics(2)
    worker = site.start_worker()
    await site.publish([m.series(market="XEUR", expiry="2024-12-20", deliverable=deliverable, **holder)])
    await site.processed()
    worker.stop()

    worker = site.start_worker("--set-aside", VICTIM)
    exercise = m.exercise(date=market.EX_DATE, contracts=1, **holder)
    await site.publish(
        [market.action(VICTIM, m.split()), market.close(market.EVE), exercise, market.close(market.EX_DATE)]
    )
    assert [each["shares"] for each in await site.outputs("deliveries")] == [100, 20]
    assert f"go on without its news: {OTHERS[0]}\n" in site.command("status").stdout
    worker.stop()

    worker = site.start_worker()
    worker.until(lambda: [line for line in worker.logs("action_status") if line.get("reason") == "late"], "the hold")
    await site.publish([m.approval(f"A1@{VICTIM}", **holder), m.approval("E1", **holder)])
    assert [each["shares"] for each in await site.outputs("deliveries")] == [100, 20, -100, -20, 100, 40]
    assert "Nothing is missing" in site.command("verify").stdout


async def test_the_console_says_which_book_is_aside_and_shows_the_others(site):
    await site.create_topics(1)
    site.start_worker("--set-aside", VICTIM)
    await site.publish(HISTORY)
    await site.processed()
    follower = Follower(site.connection)
    following = asyncio.create_task(follower.run())
    try:
        await asyncio.to_thread(eventually, lambda: follower.trouble() is None, "the console")
    finally:
        following.cancel()
    assert f"{VICTIM} has been set aside" in follower.remark()
    assert follower.store.case(OTHERS[0], "A1").status.status == "applied"
    assert not follower.store.has_book("aside")


def test_a_mistyped_isin_is_refused(exdate):
    done = exdate("worker", "--set-aside", f"{VICTIM}, NL0000000000")
    assert (done.returncode, "'NL0000000000'" in done.stderr) == (2, True)
