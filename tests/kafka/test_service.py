import json
from datetime import date, timedelta

from aiokafka.admin import NewPartitions
from aiokafka.partitioner import DefaultPartitioner

from contracts import read_output, wire
from tests.kafka import market

SHARE = market.isin(1)
SPLIT = market.action(SHARE, {"kind": "split", "before": 1, "after": 2})


async def test_bad_input_is_dead_lettered_and_the_next_message_runs(site):
    await site.create_topics(2)
    worker = site.start_worker()
    far_ahead = json.dumps(market.close(str(date.today() + timedelta(days=365)))).encode()  # noqa: DTZ011 - a year ahead
    bad = [None, b"", b'{"type": "series", "product_code": "caf\xe9"}', b"\x00" * 900_000, far_ahead]
    await site.publish([*market.book(SHARE), SPLIT])
    for raw in bad:
        await site.send("delistings", raw, partition=1)
    await site.processed()

    rejections = [read_output(record.value) for record in await site.records("dead-letters")]
    assert [wire.rejected_input(rejection) for rejection in rejections] == [
        raw and raw[: wire.MAX_MESSAGE_BYTES] for raw in bad
    ]
    assert [rejection.reason for rejection in rejections] == [*["invalid_message"] * 4, "future_date"]
    assert [rejection.origin for rejection in rejections] == [f"{site.names.prefix}.delistings/1@{n}" for n in range(5)]
    assert not await site.records("adjusted-series")

    await site.send("delistings", market.close(market.EVE))
    assert len(await site.outputs("adjusted-series")) >= 3
    assert worker.metric('exdate_rejections_total{reason="invalid_message"}') == 4


async def test_outputs_logs_metrics_and_probes_tell_of_an_action(site):
    await site.create_topics(3)
    worker = site.start_worker().ready()
    assert worker.get("/healthz") == (200, "ok\n")
    assert worker.get("/nothing")[0] == 404

    await site.publish([*market.book(SHARE), SPLIT])
    warning = worker.until(lambda: worker.logs("day_close_overdue"), "a warning that the day is not closed")[0]
    assert (warning["underlying"], warning["action"]) == (SHARE, "A1")
    overdue = f'exdate_actions_overdue{{partition="{warning["partition"]}"}}'
    assert worker.metric(overdue) == 1

    await site.publish([market.close(market.EVE)] * 2)
    await site.processed()
    records = await site.records()
    assert records
    for record in records:
        output = json.loads(record.value)
        assert record.key == SHARE.encode()
        assert record.partition == DefaultPartitioner()(record.key, [0, 1, 2], [0, 1, 2])
        assert {name: value.decode() for name, value in record.headers} == {
            "content-type": "application/json",
            "ce_specversion": "1.0",
            "ce_id": output["id"],
            "ce_type": output["type"],
            "ce_source": f"/{site.names.prefix}",
            "ce_subject": SHARE,
        }

    worker.until(lambda: worker.metric("exdate_repeated_day_closes_total") == 3, "each partition to see the repeat")
    worker.until(lambda: worker.metric(overdue) == 0, "the alert to clear")
    assert worker.metric('exdate_inputs_total{type="position"}') == 6
    assert worker.metric('exdate_outputs_total{type="series_adjusted"}') == 3
    statuses = [(line["underlying"], line["action"], line["status"]) for line in worker.logs("action_status")]
    assert statuses == [(SHARE, "A1", "scheduled"), (SHARE, "A1", "applied")]
    assert all(line["offset"] > 0 for line in worker.logs("action_status"))


async def test_timer_fires_a_deadline_with_no_input(site):
    today = date.today()  # noqa: DTZ011 - weeks back, so the zone does not matter
    published = today - timedelta(days=28 + today.weekday() - 2)
    history = market.book(SHARE, day=str(published - timedelta(days=1)), expiry=str(today + timedelta(days=300)))
    await site.create_topics(2)
    worker = site.start_worker()
    await site.publish([*history, market.transfer(SHARE, published)])
    assert not await site.outputs("cash-settlements")
    worker.stop()

    worker = site.start_worker("--day-close", "22:00", "--day-close-from", published)
    worker.until(lambda: worker.logs("day_close_journalled"), "the timer")
    cash = await site.outputs("cash-settlements")
    # Half of 24.00, against a strike of 10.00 and 26.00 and a future at 24.10, for 7 contracts of 100.
    assert {line["series_id"]: line["amount"] for line in cash if line["account"] == "L0"} == {
        "C": "1400.00",
        "P": "9800.00",
        "F": "-8470.00",
    }
    assert all(date.fromisoformat(line["date"]).weekday() < 5 for line in worker.logs("day_close_journalled"))


async def test_a_partition_added_to_an_input_topic_is_read_before_the_close(site):
    await site.create_topics(1)
    site.start_worker().ready()
    await site.publish(market.book(SHARE))
    async with site.admin() as admin:
        await admin.create_partitions({site.names.topic("corporate-actions"): NewPartitions(2)})
    await site.send("corporate-actions", SPLIT, partition=1)
    await site.publish([market.close(market.EVE)])

    assert [status["status"] for status in await site.outputs("action-status")] == ["scheduled", "applied"]


async def test_announcements_are_read_on_any_input_topic(site):
    await site.create_topics(2)
    worker = site.start_worker()
    meeting = (
        b":16R:GENL\n:20C::CORP//M1\n:20C::SEME//S1\n:23G:NEWM\n:22F::CAEV//MEET\n:16S:GENL\n"
        b":16R:USECU\n:35B:ISIN NL00EXDT0013\n:16S:USECU\n-"
    )
    broken = meeting.replace(b"MEET", b"SPLF").replace(b"0013", b"0014")
    for text in (meeting, broken):
        await site.send("delistings", text)
    (letter,) = await site.outputs()
    assert (letter["type"], letter["input"]) == ("rejection", broken.decode())
    assert "exdate_passed_over_total 1.0" in worker.get("/metrics")[1]
