"""The real job and worker, on a real broker, with the arguments, variables and files that the chart renders."""

from contextlib import closing

import pytest
from confluent_kafka.admin import ScramMechanism

from tests.deploy.chart import container, merged, mounted, render
from tests.kafka import market
from tests.kafka.installation import Installation
from tests.messages import close, ratio, series, share_price
from tests.security import certificates
from tests.security.secured import PASSWORD, Secured


async def strikes_after_a_ratio(bootstrap, folder, values, secrets):
    with closing(Installation(bootstrap, folder)) as site:
        local = {
            "kafka": {"bootstrapServers": bootstrap, "topicPrefix": site.names.prefix},
            "topics": {"partitions": 1, "replicationFactor": 1},
            "worker": {"stallTimeoutMs": 3_000_000},
            "policy": "[markets.XBRU]\nstrike_decimals = 3\n",
        }
        resources = render(merged(local, values))
        job, deployment = resources["Job/exdate-topics"], resources["Deployment/exdate"]

        # None of the release's resources exists when the hook runs.
        site.settings = mounted(job, {}, secrets, folder / "job")
        site.command(*container(job)["args"])

        site.settings = mounted(deployment, resources, secrets, folder / "worker")
        spec = container(deployment)
        assert spec["args"] == ["worker"]
        worker = site.start_worker().ready()
        for kind in ("startup", "liveness", "readiness"):
            path = spec[f"{kind}Probe"]["httpGet"]["path"]
            worker.until(lambda path=path: worker.get(path)[0] == 200, f"the {kind} probe")

        share = market.isin(1)
        book = [series(underlying=share, expiry="2024-12-20"), share_price("24.00", market.EVE, underlying=share)]
        await site.publish([*book, market.action(share, ratio("0.98765")), close(market.EVE)])
        outputs = await site.outputs("adjusted-series")
        assert worker.stop() == 0
    return [output["strike"] for output in outputs]


# 26.00 x 0.98765 = 25.6789, which the built-in policy would round to 25.68.
BY_THE_CHARTS_POLICY = ["25.679"]


async def test_the_worker_adjusts_by_the_charts_policy(broker, tmp_path):
    assert await strikes_after_a_ratio(broker.bootstrap, tmp_path, {}, {}) == BY_THE_CHARTS_POLICY


@pytest.fixture(scope="module")
def guarded(kafka_installed, tmp_path_factory):
    files = tmp_path_factory.mktemp("secrets")
    certificates.write(files)
    with Secured(tmp_path_factory.mktemp("guarded"), files) as running:
        running.set_password("admin", mechanism=ScramMechanism.SCRAM_SHA_512)
        yield running


@pytest.mark.slow
@pytest.mark.parametrize(
    ("listener", "tls", "sasl"),
    [
        ("MUTUAL", {"client": {"secretName": "client", "passwordKey": "phrase"}}, {}),
        ("LOGIN", {}, {"enabled": True, "username": "admin", "secretName": "login"}),
    ],
)
async def test_job_and_worker_get_in_with_the_mounted_secrets(guarded, tmp_path, listener, tls, sasl):
    secrets = {
        "ca": {"ca.crt": (guarded.files / "ca.pem").read_bytes()},
        "client": {
            "tls.crt": (guarded.files / "client.crt").read_bytes(),
            "tls.key": (guarded.files / "client-locked.key").read_bytes(),
            "phrase": certificates.KEY_PASSWORD.encode(),
        },
        "login": {"password": PASSWORD.encode()},
    }
    tls = tls | {"enabled": True, "ca": {"secretName": "ca"}}
    values = {"kafka": {"bootstrapServers": guarded.address(listener), "tls": tls, "sasl": sasl}}
    assert await strikes_after_a_ratio(guarded.bootstrap, tmp_path, values, secrets) == BY_THE_CHARTS_POLICY
