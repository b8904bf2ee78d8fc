import signal

import pytest

from contracts import journal, wire
from contracts.journal import partition_of
from contracts.topics import INPUTS
from tests import messages as m
from tests import venues
from tests.contracts.announcements.notices import notice, without_options
from tests.kafka.installation import comparable
from tests.stories import isin, story


@pytest.mark.slow
async def test_mergers_across_partitions_give_what_one_engine_gives(site):
    old = isin(900)
    new = next(other for other in map(isin, range(901, 999)) if partition_of(other, 3) != partition_of(old, 3))
    own, day = {"underlying": old}, "2013-02-04"
    merger = m.action(m.ratio(), ex_date="2013-02-05", new_underlying=new, **own)
    first = [*story(3, underlyings=8, days=10), merger, m.series(market="XAMS", **own), m.future(**own)]
    # Enough for a letter in several pieces.
    first += [m.position(f"ACCOUNT-{n}", 1, 1, date=day, **own) for n in range(4000)]
    first += [m.close(day), m.exercise(date="2013-02-05", underlying=new), m.exercise(date="2013-02-05", **own)]
    second = [
        m.series_price("26.40", "F", day, **own),
        m.action(m.split(), "A2", "2013-02-07", underlying=new, new_underlying=isin(1000)),
        m.action(m.split(), "A3", "2013-02-12", underlying=isin(1000)),
        m.series_price("26", "F", "2013-02-06", underlying=new),
        m.series_price("13", "F", "2013-02-11", underlying=isin(1000)),
        m.close("2013-02-12"),
        merger | {"revision": 2, "status": "cancelled"},
        m.approval(revision=2, **own),
    ]
    await site.create_topics(3)
    worker = site.start_worker()
    await site.publish(first)
    await site.processed()
    worker.stop(signal.SIGKILL)
    await site.publish(second)
    site.start_worker()

    outputs = await site.outputs()
    assert comparable(outputs) == comparable(site.without_broker(first + second))
    assert {o["action_id"] for o in outputs if o.get("series_id") == "F" and o["underlying"] == isin(1000)} == {
        "A2",
        "A3",
    }
    assert "Nothing is missing" in site.command("verify").stdout


async def test_a_cancellation_under_the_rights_isin_reaches_the_shares_partition(site):
    partitions = next(count for count in range(2, 9) if partition_of(m.ABC, count) != partition_of(m.THIRD, count))
    ending = without_options(notice("EXRI.fin", ("NEWM", "WITH"), ("M1", "M2")))
    notices = [wire.encode(wire.parse(each)) for each in (notice("RHDI.fin"), notice("EXRI.fin"), ending)]
    night = [m.series(), m.share_price("25"), *notices, m.close()]
    await site.create_topics(partitions)
    site.start_worker()
    await site.publish(night)
    outputs = await site.outputs()
    assert comparable(outputs) == comparable(site.without_broker(night))
    assert [each.get("status") for each in outputs][-1:] == ["cancelled"]


async def test_the_publisher_keeps_an_event_in_its_place_among_the_input_of_other_books(site):
    """A package that was published on an earlier night may deliver that share."""
    night = [
        m.position("A", 1, 0),
        m.delisting("0", underlying=m.XYZ),
        m.exercise(),
        m.share_price("5", underlying=m.THIRD),
    ]
    await site.create_topics(3)
    await site.publish(night * 10)
    records = await site.records(*INPUTS)
    of_events = {each.timestamp for each in records if wire.route(each.value).type == "delisting"}
    # Each has one position before it that night, and the four messages of every earlier night.
    assert [sum(each.timestamp < time for each in records) for time in sorted(of_events)] == [*range(1, 40, 4)]
    assert sum(each.timestamp in of_events for each in records) == 10


async def test_the_publisher_keeps_the_order_of_events_of_different_books(site):
    events = [m.delisting(str(price), underlying=isin) for price in range(10) for isin in (m.ABC, venues.NEW)]
    assert journal.partition_of(m.ABC, 3) != journal.partition_of(venues.NEW, 3)
    await site.create_topics(3)
    await site.publish(events)
    records = sorted(await site.records(*INPUTS), key=lambda each: each.timestamp)
    assert len({each.partition for each in records}) == 2
    assert [wire.route(each.value).underlying for each in records] == [m.ABC, venues.NEW] * 10
    assert len({each.timestamp for each in records}) == 20


async def test_a_package_follows_a_component_on_another_partition(site):
    of_new = {"underlying": venues.NEW}
    assert journal.partition_of(m.ABC, 3) != journal.partition_of(venues.NEW, 3)
    loaded = venues.call(deliverable={"shares": {venues.NEW: "7"}}, underlying=m.THIRD)
    night = [venues.call(delivery="cash"), loaded, *venues.first(venues.package()), *venues.second(m.split(), **of_new)]
    night += [venues.exercise(), m.share_price("5", venues.NEXT_EX, **of_new), venues.exercise(underlying=m.THIRD)]
    await site.create_topics(3)
    site.start_worker()
    site.command("publish", "--wait", "-", messages=night)
    outputs = await site.outputs()
    assert [each["amount"] for each in outputs if each["type"] == "cash_instruction"] == [
        "700.00"
    ]  # 3500 + 40 x 5 - 3000
    assert [each["shares"] for each in outputs if "shares" in each] == [14]
    site.command("verify")
