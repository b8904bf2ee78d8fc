"""Group offsets that are gone, alone and together with state. tests/kafka/test_refusals.py has the single losses."""

import pytest

from tests.defects import mishaps
from tests.kafka import market
from tests.kafka.installation import comparable

FIRST, SECOND, THIRD = market.trading_days(copies=1)


@pytest.fixture
async def without_offsets(site):
    await site.create_topics(2)
    worker = site.start_worker()
    await site.publish(FIRST + SECOND)
    await site.processed()
    assert worker.stop() == 0
    mishaps.delete_groups(site)
    return site


@pytest.mark.slow
async def test_deleted_group_offsets_change_nothing(without_offsets):
    site = without_offsets
    site.start_worker()
    await site.publish(THIRD)
    assert comparable(await site.outputs()) == comparable(site.without_broker(FIRST + SECOND + THIRD))


@pytest.mark.parametrize(
    "lost",
    [
        "state",
        pytest.param("sequencer-state", marks=pytest.mark.slow),
        pytest.param("state+sequencer-state", marks=pytest.mark.slow),
    ],
)
async def test_state_lost_with_the_group_offsets_is_refused(without_offsets, lost):
    site = without_offsets
    published = len(await site.records())
    for name in lost.split("+"):
        mishaps.delete_topic(site, name)
    await site.create_topics(2)

    assert site.start_worker().refusal().startswith(f"The state in {site.names.prefix}.")
    assert len(await site.records()) == published
