import json

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from contracts import journal
from handlers import Engine
from tests import messages as m
from tests.messages import ABC, THIRD, XYZ
from worker.audit.dead_letters import as_line
from worker.files.messages import split_messages

PARIS = [m.series(market="XPAR"), m.position("A", 10, 3), m.position("B", 0, 7), m.series_price("2.50")]
NIGHT = [
    *PARIS,
    m.position("A", 777, 0, date="2007-04-20"),
    m.series_price("9.99", date="2007-04-20"),
    m.action(m.ratio()),
    m.series(underlying=XYZ),
    m.action(m.terms("cash_dividend", special="2"), "D1", underlying=XYZ),
    m.action(m.split(), "S1", "2007-06-01", underlying=XYZ),
    m.series("TYPO", "-26", underlying=THIRD),
    m.close(),
    m.exercise(),
    m.position("A", 1, 0, "LATER", m.EX),
]


@pytest.mark.slow
async def test_an_operator_can_audit_and_repair_a_night(site, tmp_path):
    await site.create_topics(2)
    site.start_worker()
    await site.publish(NIGHT)
    await site.send("reference-data", None)
    outputs = await site.outputs()

    assert f"{len(outputs)} outputs match" in site.command("verify").stdout

    status = site.command("status").stdout
    assert "Last day closed: 2007-04-23" in status
    assert f"{XYZ} D1 (corporate_action, revision 1, due 2007-04-23, missing_price)" in status
    assert status.index("share_price of 2007-04-23") < status.index("Scheduled: 1") < status.index("series LATER")
    assert site.command("status", "--json", "--underlying", ABC).stdout == ""

    paid = next(o for o in outputs if o.get("reason") == "equalisation" and o["account"] == "A")
    story = site.command("explain", paid["id"]).stdout
    for line in ("2.50 x (100 - 101 x 0.98765) = 0.618375 EUR", "7 x 0.62 = 4.34 EUR", '"long": 10', "-> applied"):
        assert line in story
    assert not any(text in story for text in ('"long": 777', "9.99", "WARNING"))
    assert "No action or output" in site.command("explain", "NOBODY", check=False).stderr

    assert site.command("dead-letters", "list", "--reason", "invalid_message").stderr == "2 dead letters.\n"
    file = tmp_path / "mend.jsonl"
    saved = site.command("dead-letters", "save", file)
    assert "mend.jsonl:1: invalid_message: series: strike must be above zero" in saved.stdout
    assert "it is empty" in saved.stderr
    file.write_text(file.read_text().replace("-26", "26"))
    assert site.command("dead-letters", "save", file, check=False).returncode == 2
    site.command(
        "publish", file, "-", messages=[m.action(m.split(), ex_date="2007-04-25", underlying=THIRD), m.close(m.EX)]
    )
    assert [o["strike"] for o in await site.outputs("adjusted-series") if o["series_id"] == "TYPO"] == ["13.00"]


async def test_verify_finds_each_kind_of_difference(site):
    await site.create_topics(1)
    worker = site.start_worker()
    lopsided = [m.series(market="XPAR", underlying=XYZ), m.position("A", 1, 0, underlying=XYZ)]
    lopsided += [m.series_price("2.50", underlying=XYZ), m.action(m.ratio(), underlying=XYZ)]
    await site.publish([*PARIS, m.action(m.ratio()), *lopsided, m.close()])
    cash = await site.outputs("cash-settlements")
    adjusted = await site.records("adjusted-series")
    worker.stop()

    await site.send("cash-settlements", cash[0])
    await site.send("cash-settlements", cash[0] | {"id": "forged"})
    # A log that retention has trimmed is excused; one that begins at 0 and lacks its records is not.
    async with site.admin() as admin:
        for name in ("adjusted-series", "action-status"):
            await admin.delete_records({TopicPartition(site.names.topic(name), 0): RecordsToDelete(-1)})
        await admin.delete_topics([site.names.topic("action-status")])
    await site.send("adjusted-series", json.loads(adjusted[0].value) | {"strike": "25.69"})
    while site.command("topics", "create", "--partitions", 1, check=False).stdout.count("created") != 1:
        pass

    done = site.command("verify", check=False)
    assert done.returncode == 1
    assert "Found 1 twice, 4 missing, 1 different, 1 unexpected, 1 unbalanced." in done.stdout
    assert f"{XYZ} A1: series C26 nets to 0.62 EUR" in done.stdout
    assert "1 older outputs have been deleted" in done.stdout
    assert site.command("explain", "forged").stdout.startswith("WARNING")

    async with site.admin() as admin:
        await admin.delete_topics([site.names.state])
    while "created" not in site.command("topics", "create", check=False).stdout:
        pass
    assert "is lost or out of date" in site.command("status", check=False).stderr


async def test_a_later_releases_journal_is_refused(site):
    await site.create_topics(1)
    await site.send("journal", b"%d input 0 elsewhere\n{}" % (journal.FORMAT + 1))
    done = site.command("verify", check=False)
    assert (done.returncode, "later release" in done.stderr) == (2, True)


def test_explain_works_from_files_and_names_who_approved(exdate, tmp_path):
    file = tmp_path / "night.jsonl"
    late = [m.series(), m.close(m.EX), m.action(m.split()), m.approval()]
    file.write_text("".join(json.dumps(message) + "\n" for message in late))
    story = exdate("explain", "A1", file).stdout
    assert "Approved by night-desk: checked against the notice" in story
    assert story.index("night.jsonl:3") < story.index("-> held (late)") < story.index("night.jsonl:4")

    adjusted = next(
        o for o in map(json.loads, exdate("run", file).stdout.splitlines()) if o["type"] == "series_adjusted"
    )
    assert "strike 26.00 x 0.50000 = 13, rounded 13.00" in exdate("explain", adjusted["id"], file).stdout


def test_a_saved_letter_cannot_spoil_the_next():
    wide = json.dumps(m.series(), indent=2).encode("utf-16")
    saved = b"".join(as_line(Engine().submit(raw)[0]) for raw in (b"{\0", wide))
    assert json.loads(list(split_messages([saved], 1000))[1][0]) == m.series()


@pytest.mark.slow
async def test_the_status_of_one_book_leaves_out_what_waits_for_a_series_named_after_it(site):
    await site.create_topics(1)
    site.start_worker()
    await site.publish([m.position("A", 1, 0, f"{ABC}-C", underlying=XYZ), m.position("A", 1, 0, "OWN")])
    await site.processed()
    status = site.command("status", "--underlying", ABC).stdout
    assert ("series OWN" in status, XYZ in status) == (True, False)
