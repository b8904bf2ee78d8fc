import os

import pytest

from worker.local.broker import LocalBroker
from worker.local.distribution import KafkaUnavailable, find_jars, find_java


@pytest.fixture(scope="session")
def kafka_installed():
    """For tests that start a broker of their own. CI must not go green by skipping them."""
    try:
        find_java()
        find_jars()
    except KafkaUnavailable as error:
        if os.environ.get("CI") == "true":
            pytest.fail(f"CI needs real Kafka: {error}", pytrace=False)
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def broker(kafka_installed, tmp_path_factory):
    """One real broker for the whole run. Tests keep apart by their topic prefix."""
    with LocalBroker(tmp_path_factory.mktemp("kafka")) as running:
        yield running
