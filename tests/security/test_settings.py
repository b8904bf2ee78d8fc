"""Settings that are refused before any connection, and secrets that stay unseen."""

import click
import pytest

from tests.security.certificates import KEY_PASSWORD
from tests.security.secured import PASSWORD, variables
from worker.cli import flags
from worker.local.ports import LOOPBACK, free_port

TLS = {"security_protocol": "ssl"}
MUTUAL = TLS | {"ssl_certificate_location": "client.crt"}
SASL = {"security_protocol": "SASL_SSL", "sasl_mechanism": "plain", "sasl_username": "admin"}
LOCKED = MUTUAL | {"ssl_key_location": "client-locked.key"}
BOTH = LOCKED | SASL | {"sasl_password": PASSWORD, "ssl_key_password": KEY_PASSWORD}


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"sasl_password": PASSWORD}, "(EXDATE_SASL_PASSWORD) needs --security-protocol SASL_SSL"),
        (TLS | {"sasl_password_file": "password"}, "(EXDATE_SASL_PASSWORD_FILE) needs --security-protocol SASL_SSL"),
        ({"ssl_ca_location": "ca.pem"}, "(EXDATE_SSL_CA_LOCATION) needs --security-protocol SSL"),
        (TLS | {"ssl_key_location": "client.key"}, "(EXDATE_SSL_KEY_LOCATION) needs --ssl-certificate-location"),
        (SASL, "needs --sasl-password-file"),
        (BOTH | {"sasl_username": None}, "needs --sasl-username"),
        (BOTH | {"sasl_mechanism": None}, "needs --sasl-mechanism"),
        (BOTH | {"sasl_password_file": "password"}, "not both"),
        (SASL | {"sasl_password_file": PASSWORD}, "(EXDATE_SASL_PASSWORD_FILE): No such file"),
        (SASL | {"sasl_password_file": "."}, "regular file"),
        (SASL | {"sasl_password_file": "empty"}, "one line of UTF-8"),
        (SASL | {"sasl_password_file": "binary"}, "one line of UTF-8"),
        (SASL | {"sasl_password_file": "client.key"}, "one line of UTF-8"),
        (TLS | {"ssl_ca_location": "absent"}, "(EXDATE_SSL_CA_LOCATION): No such file"),
        (TLS | {"ssl_ca_location": "password"}, "holds no PEM certificate"),
        (MUTUAL, "with its key there or in --ssl-key-location"),
        (MUTUAL | {"ssl_key_location": "stranger.key"}, "does not belong to the certificate"),
        (LOCKED, "--ssl-key-password is missing or wrong"),
        (LOCKED | {"ssl_key_password": PASSWORD}, "--ssl-key-password is missing or wrong"),
    ],
)
def test_inconsistent_settings_are_refused(refused, files, settings, said):
    nowhere = {"bootstrap_servers": f"{LOOPBACK}:{free_port()}"}
    assert said in refused("topics create", variables(files, settings | nowhere))


@pytest.mark.parametrize("command", ["worker", "topics create", "publish", "tail"])
def test_help_names_the_settings_and_no_secret(call, files, command):
    shown = call(f"{command} --help", variables(files, BOTH)).output
    assert "EXDATE_SASL_PASSWORD_FILE" in shown
    assert PASSWORD.strip() not in shown
    assert KEY_PASSWORD not in shown


def test_a_connection_prints_without_its_secrets(files):
    seen = []
    command = click.command()(flags.connected(lambda connection: seen.append(repr(connection))))
    given = variables(files, BOTH)
    command([f"--{name[7:].lower().replace('_', '-')}={value}" for name, value in given.items()], standalone_mode=False)
    assert "username='admin'" in seen[0]
    assert PASSWORD.strip() not in seen[0]
    assert KEY_PASSWORD not in seen[0]


def test_a_login_in_the_address_is_not_repeated(call):
    done = call("tail", {"EXDATE_BOOTSTRAP_SERVERS": f"admin:{KEY_PASSWORD}@{LOOPBACK}:{free_port()}"})
    assert done.exit_code == 2
    assert "--sasl-username" in done.output
    assert KEY_PASSWORD not in done.output
