"""Many positions in one message, or in one entry of the journal."""

from contracts import journal
from tests import messages as m
from tests.kafka.installation import comparable

DAY = "2013-02-01"


async def test_publish_packs_positions_and_explain_names_the_row(site):
    books = [{"underlying": each} for each in (m.ABC, m.XYZ)]
    night = [m.series(**own) for own in books]
    night += [m.position(f"{n:0128}", n, 1, date=DAY, **own) for n in range(2000) for own in books]
    night += [m.position("A", -1, 0, date="2013-02-04"), *(m.delisting("30", **own) for own in books), m.close(DAY)]
    await site.create_topics(2)
    site.start_worker()
    assert f"Published {len(night):,} messages" in site.command("publish", "--wait", "-", messages=night).stderr
    assert len(await site.records("reference-data")) < 10
    outputs = await site.outputs()
    assert comparable(outputs) == comparable(site.without_broker(night))
    paid = next(each["id"] for each in outputs if each.get("contracts") == 6)
    assert "#8" in site.command("explain", paid).stdout


async def test_each_input_of_a_run_keeps_its_origin_and_its_rejection(site):
    night = [m.series(), *m.pair(10, date=DAY), m.position("C", "x", 0, date=DAY), m.position("C", 0, 0, date=DAY)]
    await site.create_topics(1)
    await site.publish([*night, m.delisting("30"), m.close(DAY)])
    site.start_worker()
    outputs = await site.outputs()
    assert [each["origin"] for each in outputs if "origin" in each] == [f"{site.names.topic('reference-data')}/0@3"]
    assert [each["amount"] for each in outputs if "amount" in each] == ["4000.00", "-4000.00"]
    assert journal.Kind.RUN in {journal.decode(record.value).kind for record in await site.records("journal")}
    told = site.command("explain", next(each["id"] for each in outputs if each.get("amount") == "-4000.00")).stdout
    assert [f"reference-data/0@{offset}" in told for offset in range(5)] == [True, False, True, False, False]
