"""A second, real node answers NOT_COORDINATOR, as the old coordinator does once a group has moved."""

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition

from worker.kafka.cluster import Cluster
from worker.kafka.records import Log
from worker.local.broker import LocalBroker
from worker.local.ports import free_port

pytestmark = pytest.mark.slow
OTHER_NODE = 2


@pytest.fixture(scope="module")
def broker(kafka_installed, tmp_path_factory):
    """Of its own, so that no other test's topics land on the second node."""
    with LocalBroker(tmp_path_factory.mktemp("kafka")) as running:
        yield running


async def test_a_coordinator_error_fools_the_unmended_client_and_not_the_worker(site, broker, tmp_path, monkeypatch):
    await site.create_topics(1)
    group, partition = site.names.workers, TopicPartition(site.names.journal, 0)

    def member():
        return AIOKafkaConsumer(bootstrap_servers=broker.bootstrap, group_id=group, enable_auto_commit=False)

    async with member() as consumer:
        consumer.assign([partition])
        await consumer.commit({partition: 7})

    port = free_port()
    config = {
        "process.roles": "broker",
        "node.id": str(OTHER_NODE),
        "listeners": f"PLAINTEXT://127.0.0.1:{port}",
        "controller.quorum.voters": f"1@127.0.0.1:{broker.controller_port}",
    }
    with LocalBroker(tmp_path / "other", port, config):
        async with member() as consumer:
            assert await consumer.committed(partition) == 7
            consumer._coordinator.coordinator_id = OTHER_NODE
            assert await consumer.committed(partition) is None

        async with Cluster.open(site.connection) as cluster:
            find, stale = cluster._admin.find_coordinator, [OTHER_NODE]

            async def stale_at_first(group):
                return stale.pop() if stale else await find(group)

            monkeypatch.setattr(cluster._admin, "find_coordinator", stale_at_first)
            assert await cluster.group_offsets(group, [Log(*partition)]) == {partition: 7}
            assert not stale
