import pytest

from tests.defects.launcher import program
from tests.kafka import market
from tests.kafka.installation import comparable
from tests.kafka.processes import PATIENCE

pytestmark = pytest.mark.slow
VICTIM, *OTHERS = map(market.isin, range(1, 5))
SPLIT = {"kind": "split", "before": 1, "after": 2}
HISTORY = [
    *(message for share in (VICTIM, *OTHERS) for message in [*market.book(share), market.action(share, SPLIT)]),
    market.close(market.EVE),
]


async def test_a_handler_that_raises_holds_its_action_and_no_other(site):
    await site.create_topics(1)
    worker = site.start_worker(program=program("raise", VICTIM))
    await site.publish(HISTORY)
    outputs, expected = await site.outputs(), site.without_broker(HISTORY)

    def of(shares, found):
        return [output for output in found if output["underlying"] in shares]

    assert comparable(of(OTHERS, outputs)) == comparable(of(OTHERS, expected))
    assert sum(output.get("status") == "applied" for output in outputs) == len(OTHERS)
    assert [output.get("status") for output in of([VICTIM], outputs)] == ["scheduled", "held"]
    assert of([VICTIM], outputs)[-1]["reason"] == "internal_error"
    failure = worker.until(lambda: worker.logs("handler_failed"), "the log line")[0]
    assert failure["underlying"] == VICTIM
    assert "a planted bug" in str(failure)
    worker.until(lambda: worker.metric('exdate_actions_pending{partition="0",status="held"}') == 1, "the gauge")
    assert worker.metric("exdate_handler_faults_total") >= 1


async def test_a_handler_that_hangs_fails_healthz_then_the_worker_exits_and_a_successor_finishes(site):
    await site.create_topics(1)
    worker = site.start_worker(
        "--broker-timeout-ms", 1500, "--stall-timeout-ms", 15_000, program=program("hang", VICTIM)
    ).ready()
    assert worker.get("/healthz")[0] == 200
    await site.publish(HISTORY)

    worker.until(lambda: worker.get("/healthz")[0] == 503, "/healthz to fail")
    assert "partition 0 has made no progress" in worker.get("/healthz")[1]
    assert worker.process.wait(PATIENCE) == 1
    assert worker.logs("stalled")[0]["duties"] == ["partition 0"]

    site.start_worker()
    assert comparable(await site.outputs()) == comparable(site.without_broker(HISTORY))
