"""After an upgrade, `verify` excuses nothing that the new release published, and vouches for nothing else."""

import json

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from contracts import journal
from tests import messages as m
from tests.defects import mishaps
from tests.defects.launcher import program
from tests.defects.test_losses import put_back
from tests.released.tree import RELEASES, installed, on_path, patched

BOOK = [m.series(), *m.pair(1, date="2013-02-01")]
# One call on 100 shares, closed out at 30 with a strike of 26: A gets 400.00, and B pays it.
CLOSE_OUT = [m.delisting("30"), m.close("2013-02-01")]
OTHER = {"underlying": m.XYZ}
# Three contracts at 31, a night earlier: 1,500.00.
EARLIER = [m.series(**OTHER), *m.pair(3, date="2013-01-31", **OTHER), m.delisting("31", "2013-01-31", **OTHER)]
EARLIER += [m.close("2013-01-31")]


@pytest.fixture(scope="module", params=RELEASES)
def released(request, tmp_path_factory):
    return on_path(installed(tmp_path_factory.mktemp("release") / "installed", request.param))


@pytest.fixture(scope="module")
def mistaken(tmp_path_factory):
    """A release of today's version and formats, whose close-outs pay twice what they should."""
    doubled = "_right = payment\npayment = lambda why, series, exact, *rest: _right(why, series, 2 * exact, *rest)"
    return on_path(patched(tmp_path_factory.mktemp("mistaken"), "handlers/settlement/cash.py", doubled))


async def worked_by(site, release, messages, partitions=2):
    await site.create_topics(partitions)
    worker = site.start_worker(settings=release)
    await site.publish(messages)
    await site.processed()
    assert worker.stop() == 0


async def amounts(site):
    return sorted(each["amount"] for each in await site.outputs("cash-settlements") if each["account"] == "A")


def verified(site, *arguments):
    done = site.command("verify", *arguments, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("rate", [[m.fx_rate("1.25", date="2013-01-31", underlying=m.ABC)], []], ids=["rate", "plain"])
async def test_one_payment_altered_after_an_upgrade_fails(site, released, rate):
    await worked_by(site, released, [*BOOK, *rate, *EARLIER])
    site.start_worker(program=program("overpay", 400))
    await site.publish([*rate, *CLOSE_OUT])
    assert await amounts(site) == ["1500.00", "40000.00"]

    code, said = verified(site)
    assert (code, said.splitlines()[-1]) == (1, "Found 1 different.")
    assert '"amount":"400.00"' in said


@pytest.mark.slow
async def test_before_the_upgrade_a_forged_pair_of_payments_does_not_pass(site, released):
    await worked_by(site, released, [*BOOK, *EARLIER], partitions=1)
    for each in await site.records("cash-settlements"):
        paid = json.loads(each.value)
        await site.send("cash-settlements", paid | {"id": f"like {paid['id']}"})
    code, said = verified(site)
    assert (code, "in 2 outputs, not vouched for" in said, "Nothing is" in said) == (2, True, False)


@pytest.mark.slow
async def test_an_extra_a_repeated_and_a_missing_output_after_an_upgrade_fail(site, released):
    await worked_by(site, released, [*BOOK, *EARLIER], partitions=1)
    code, said = verified(site)
    assert (code, "release 0.2.0 or earlier last worked" in said, "Nothing is" in said) == (0, True, True)

    site.start_worker()
    await site.publish(CLOSE_OUT)
    old, *_, new = await site.outputs("cash-settlements")
    assert "Nothing is missing, there twice or different, and all cash balances." in site.command("verify").stdout

    await site.send("cash-settlements", old | {"id": "like an old one"})
    await site.send("cash-settlements", new | {"id": "like a new one"})
    await site.send("cash-settlements", old)
    async with site.admin() as admin:
        await admin.delete_topics([site.names.topic("adjusted-series")])
    while "created" not in site.command("topics", "create", "--partitions", 1, check=False).stdout:
        pass
    code, said = verified(site)
    assert (code, said.splitlines()[-1]) == (1, "Found 1 twice, 1 missing, 2 unexpected.")


async def test_a_mended_release_of_the_same_format_takes_its_own_snapshot(site, mistaken, tmp_path):
    await worked_by(site, mistaken, [*BOOK, *EARLIER])
    assert verified(site)[0] == 2

    # The cancellation reverses what was paid, and not what today's rules would have paid.
    worker = site.start_worker()
    cancelled = m.delisting("31", "2013-01-31", revision=2, status="cancelled", **OTHER)
    await site.publish([*CLOSE_OUT, cancelled, m.approval("L1", 2, **OTHER)])
    assert await amounts(site) == ["-3000.00", "3000.00", "400.00"]
    assert len(worker.logs("snapshot_taken")) == 2

    code, said = verified(site)
    assert code == 0
    assert f"in 2 outputs, not vouched for:\n  {m.XYZ}: 2\n" in said
    assert "Nothing is missing, there twice or different in what this release published" in said

    ids = {each["amount"]: each["id"] for each in await site.outputs("cash-settlements") if each["account"] == "A"}
    reversal = site.command("explain", ids["-3000.00"]).stdout
    assert ("3 x -1000.00 = -3000.00 EUR" in reversal, "WARNING" in reversal) == (True, False)
    assert '"long": 3' in reversal
    assert "not vouched for" in site.command("explain", ids["3000.00"]).stdout

    # A restart takes no second snapshot, and the first survives in the archive.
    worker.stop()
    assert not site.start_worker().ready().logs("snapshot_taken")
    (folder := tmp_path / "archive").mkdir()
    ends = json.loads(site.command("archive", folder, "--before", "2099-01-01").stdout)["partitions"]
    async with site.admin() as admin:
        await admin.delete_records(
            {TopicPartition(x["topic"], x["partition"]): RecordsToDelete(x["offset"]) for x in ends}
        )
    assert verified(site, "--journal-archive", folder) == (0, said)


@pytest.mark.slow
async def test_a_release_that_was_rolled_back_is_still_held_to_what_it_published(site, mistaken):
    await site.create_topics(1)
    first = site.start_worker(program=program("overpay", 1500))
    await site.publish([*BOOK, *EARLIER])
    await site.processed()
    first.stop()
    await worked_by(site, mistaken, CLOSE_OUT)
    site.start_worker().ready()
    assert await amounts(site) == ["150000.00", "800.00"]

    code, said = verified(site)
    assert (code, said.splitlines()[-2:]) == (1, [f"  {m.ABC}: 2", "Found 1 different."])


@pytest.mark.slow
async def test_a_large_snapshot_that_a_crash_cut_short_is_taken_again(site, released):
    accounts = [f"{side}{number:05}" for number in range(15_000) for side in "LS"]
    held = [m.position(each, int(each < "S"), int(each > "S"), date="2013-02-01") for each in accounts]
    await worked_by(site, released, [m.series(), *held], partitions=1)
    assert site.start_worker(program=program("die in snapshot", 1)).process.wait(60) == 9

    site.start_worker()
    await site.publish(CLOSE_OUT)
    assert len(await site.outputs("cash-settlements")) == len(accounts)
    snapshot = [each for each in await site.records("journal") if each.key == journal.SNAPSHOT_KEY]
    first, *pieces, last = (journal.decode(each.value).kind for each in snapshot)
    assert (first, set(pieces), last) == ("snapshot_begin", {"snapshot_piece"}, "snapshot_end")
    assert len(pieces) > 3
    assert "Nothing is missing" in site.command("verify").stdout


@pytest.mark.slow
async def test_a_snapshot_at_the_journals_end_does_not_hide_an_older_copy_of_the_sequencers_state(site, mistaken):
    await worked_by(site, mistaken, BOOK, partitions=1)
    copy = await site.records("sequencer-state")
    await worked_by(site, mistaken, CLOSE_OUT)
    assert site.start_worker().ready().stop() == 0
    assert (await site.records("journal"))[-1].key == journal.SNAPSHOT_KEY

    mishaps.delete_groups(site)
    await put_back(site, "sequencer-state", copy)
    assert "yet the journal has commit" in site.start_worker().refusal()
