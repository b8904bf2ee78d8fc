import pytest

from tests.defects.proxy import Proxy
from tests.kafka.conftest import site  # noqa: F401 - a fixture


@pytest.fixture
def proxy(broker):
    with Proxy(broker.port) as running:
        yield running
