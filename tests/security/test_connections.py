"""Each way in, and each way of being turned away, on the real broker."""

import pytest

from tests.kafka import market
from tests.security.secured import PASSWORD

FROM_FILE = {"sasl_password": None, "sasl_password_file": "password"}
WRONG = {"sasl_password": f"{PASSWORD}x"}
NO_CERTIFICATE = {"ssl_certificate_location": None, "ssl_key_location": None}


@pytest.mark.parametrize(
    ("listener", "changes"),
    [
        ("TLS", {}),
        ("MUTUAL", {}),
        ("MUTUAL", {"ssl_certificate_location": "client.pem", "ssl_key_location": None}),
        ("MUTUAL", {"ssl_key_location": "client-locked.key", "ssl_key_password_file": "key-password"}),
        ("LOGIN", {"sasl_mechanism": "PLAIN"} | FROM_FILE),
        ("LOGIN", {"sasl_mechanism": "SCRAM-SHA-256"}),
        ("LOGIN", FROM_FILE),
        ("BARE", {}),
    ],
)
def test_the_right_settings_get_in(call, secured, listener, changes):
    done = call("topics create --partitions 1", secured.client(listener, **changes))
    assert done.exit_code == 0, done.output
    assert "exdate.journal" in done.output


@pytest.mark.parametrize(
    ("listener", "changes", "said"),
    [
        ("LOGIN", WRONG | {"sasl_mechanism": "PLAIN"}, "PLAIN login of 'admin': wrong user name or password"),
        ("LOGIN", WRONG | {"sasl_mechanism": "SCRAM-SHA-256"}, "wrong user name or password"),
        ("LOGIN", WRONG, "wrong user name or password"),
        ("BARE", {"sasl_username": "nobody"}, "wrong user name or password"),
        ("BARE", {"sasl_mechanism": "PLAIN"}, "does not offer PLAIN"),
        ("TLS", {"ssl_ca_location": "other-ca.pem"}, "is not trusted"),
        ("TLS", {"ssl_ca_location": None}, "is not trusted"),
        ("MUTUAL", NO_CERTIFICATE, "client certificate"),
        ("MUTUAL", NO_CERTIFICATE | {"ssl_certificate_location": "stranger.pem"}, "--ssl-certificate-location"),
        pytest.param("MISNAMED", {"broker_timeout_ms": "5000"}, "is for another host name", marks=pytest.mark.slow),
    ],
)
def test_a_refusal_names_its_cause(refused, secured, listener, changes, said):
    assert said in refused("topics create", secured.client(listener, **changes))


@pytest.mark.parametrize("command", ["topics create", "publish -", "tail"])
def test_a_wrong_host_name_is_refused(refused, secured, command):
    address = f"localhost:{secured.ports['TLS']}"
    assert f"{address} is for another host name" in refused(command, secured.client("TLS", bootstrap_servers=address))


@pytest.mark.parametrize(
    ("client", "port"),
    [("PLAINTEXT", "TLS"), ("PLAINTEXT", "BARE"), ("TLS", "PLAINTEXT"), ("TLS", "LOGIN"), ("LOGIN", "TLS")],
)
def test_the_wrong_protocol_for_a_port_is_named(refused, secured, client, port):
    assert "--security-protocol" in refused("tail", secured.client(client, bootstrap_servers=secured.address(port)))


def test_a_worker_with_a_wrong_password_exits_and_does_not_log_it(secured, site):
    site.settings |= secured.client("LOGIN", sasl_mechanism="PLAIN", **WRONG)
    worker = site.start_worker("--log-level", "debug")
    assert "wrong user name or password" in worker.refusal()
    assert PASSWORD[:7] not in worker.log_file.read_text()


@pytest.mark.slow
def test_a_running_worker_takes_a_rotated_password_and_exits_on_a_revoked_one(secured, site):
    file = site.folder / "password"
    file.write_text(PASSWORD, encoding="utf-8")
    site.command("topics", "create", "--partitions", 1)
    plain = site.settings
    site.settings = plain | secured.client("LOGIN", sasl_password=None, sasl_password_file=file)
    worker = site.start_worker("--broker-timeout-ms", 5000).ready()
    site.settings = plain

    def cut_connections_with(password):
        secured.set_password("admin", password)
        secured.stop()
        secured.start()

    try:
        file.write_text("rotated")
        cut_connections_with("rotated")
        site.command("publish", "--wait", "--timeout", 90, "-", messages=market.book(market.isin(1)))
        assert worker.process.poll() is None
    finally:
        cut_connections_with(PASSWORD)
    assert "wrong user name or password" in worker.refusal()
