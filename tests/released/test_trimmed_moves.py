"""`moves` may have a retention of a day, and weeks can pass between two moves."""

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from tests import messages as m
from tests.kafka import market
from tests.released.tree import installed, on_path

pytestmark = pytest.mark.slow
FIRST, SECOND, THIRD, FOURTH = map(market.isin, range(1, 5))


def merger(old, new):
    return [*market.book(old), market.action(old, m.split(), new_underlying=new)]


@pytest.mark.parametrize("earlier", ["ec1d809", None], ids=["upgrade", "restart"])
async def test_series_still_move_once_retention_has_deleted_the_last_answer(site, tmp_path, earlier):
    await site.create_topics(1)
    worker = site.start_worker(settings=earlier and on_path(installed(tmp_path / "installed", earlier)))
    await site.publish(merger(FIRST, SECOND))
    await site.processed()
    assert worker.stop() == 0
    async with site.admin() as admin:
        await admin.delete_records({TopicPartition(site.names.moves, 0): RecordsToDelete(-1)})

    worker = site.start_worker()
    exercise = m.exercise(date=market.EX_DATE, series_id="C", account="L0", contracts=3, underlying=FOURTH)
    await site.publish([*merger(THIRD, FOURTH), market.close(market.EVE), exercise])
    worker.until(lambda: [x for x in worker.logs("action_status") if x["underlying"] == FOURTH], "the exercise")
    # The split doubles the contracts, so each is still for 100 shares, at half of 10.00.
    assert [(x["shares"], x["amount"]) for x in await site.outputs("deliveries")] == [(300, "-1500.00")]
