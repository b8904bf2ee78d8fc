"""One real broker with a listener for each kind of security, and Kafka's own authorizer."""

import time

from confluent_kafka.admin import (
    AdminClient,
    NewTopic,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from tests.kafka.processes import PATIENCE, eventually
from worker.local.broker import LocalBroker
from worker.local.ports import LOOPBACK, free_port

# With the characters that SCRAM and PLAIN treat specially, and a space that must not be trimmed.
PASSWORD = "pw-5d1c,=é8a42 "
_LISTENERS = {
    "PLAINTEXT": "PLAINTEXT",
    "TLS": "SSL",
    "MUTUAL": "SSL",
    "MISNAMED": "SSL",
    "LOGIN": "SASL_SSL",
    "BARE": "SASL_PLAINTEXT",
}
_MODULES = "org.apache.kafka.common.security"


class Secured(LocalBroker):
    def __init__(self, data, files):
        super().__init__(data)
        self.files = files
        self.ports = {"PLAINTEXT": self.port, "CONTROLLER": self.controller_port}
        for name in _LISTENERS.keys() - self.ports.keys():
            self.ports[name] = free_port(*self.ports.values())
        scram = f"{_MODULES}.scram.ScramLoginModule required;"
        self.config = {
            "listeners": ",".join(f"{name}://{self.address(name)}" for name in self.ports),
            "advertised.listeners": ",".join(
                f"{name}://{'localhost' if name == 'MISNAMED' else LOOPBACK}:{self.ports[name]}" for name in _LISTENERS
            ),
            "listener.security.protocol.map": ",".join(map(":".join, _LISTENERS.items())) + ",CONTROLLER:PLAINTEXT",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(files / "broker.pem"),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(files / "ca.pem"),
            "listener.name.mutual.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:^.*$/admin/",
            "listener.name.login.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            "listener.name.login.plain.sasl.jaas.config": (
                f'{_MODULES}.plain.PlainLoginModule required user_admin="{PASSWORD}";'
            ),
            "listener.name.login.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.login.scram-sha-512.sasl.jaas.config": scram,
            "listener.name.bare.sasl.enabled.mechanisms": "SCRAM-SHA-512",
            "listener.name.bare.scram-sha-512.sasl.jaas.config": scram,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:admin",
        }

    def address(self, listener):
        return f"{LOOPBACK}:{self.ports[listener]}"

    def client(self, listener, /, **changes):
        """The variables that get a client in on this listener, with changes. `None` leaves one out."""
        protocol = _LISTENERS[listener]
        settings = {"bootstrap_servers": self.address(listener), "security_protocol": protocol}
        if "SSL" in protocol:
            settings["ssl_ca_location"] = "ca.pem"
        if listener == "MUTUAL":
            settings |= {"ssl_certificate_location": "client.crt", "ssl_key_location": "client.key"}
        if "SASL" in protocol:
            settings |= {"sasl_mechanism": "SCRAM-SHA-512", "sasl_username": "admin", "sasl_password": PASSWORD}
        return variables(self.files, settings | changes)

    def set_password(self, user, password=PASSWORD, mechanism=ScramMechanism.SCRAM_SHA_512):
        change = UserScramCredentialUpsertion(user, ScramCredentialInfo(mechanism, 4096), password.encode())
        self._settle(lambda admin: admin.alter_user_scram_credentials([change]))

    def allow(self, bindings):
        self._settle(lambda admin: admin.create_acls(bindings))

    def _settle(self, change):
        """The controller acknowledges a change before the broker has it. It has, once it has a later one."""
        admin = AdminClient({"bootstrap.servers": self.bootstrap})
        marker = f"marker-{time.monotonic_ns()}"
        for ask in (change, lambda admin: admin.create_topics([NewTopic(marker, 1, 1)])):
            for outcome in ask(admin).values():
                outcome.result(PATIENCE)
        eventually(lambda: marker in admin.list_topics(timeout=PATIENCE).topics, "the broker to catch up")


def variables(files, settings):
    return {
        f"EXDATE_{name.upper()}": str(files / value) if name.endswith(("_location", "_file")) else value
        for name, value in settings.items()
        if value is not None
    }
