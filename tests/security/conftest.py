import logging
import os

import pytest
from click.testing import CliRunner
from confluent_kafka.admin import ScramMechanism

from tests.kafka.installation import Installation
from tests.security import certificates
from tests.security.secured import PASSWORD, Secured
from worker.cli import main


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("credentials")
    certificates.write(folder)
    (folder / "password").write_text(f"{PASSWORD}\n", encoding="utf-8")
    (folder / "key-password").write_text(f"{certificates.KEY_PASSWORD}\r\n")
    (folder / "empty").write_text("\n")
    (folder / "binary").write_bytes(b"\xff\xfe")
    return folder


@pytest.fixture(scope="session")
def secured(kafka_installed, tmp_path_factory, files):
    with Secured(tmp_path_factory.mktemp("secured"), files) as broker:
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            broker.set_password("admin", mechanism=mechanism)
        yield broker


@pytest.fixture
def site(secured, tmp_path):
    installation = Installation(secured.bootstrap, tmp_path)
    yield installation
    installation.close()


@pytest.fixture
def call():
    """Runs a command in this process, which saves the start of an interpreter for each of many cases."""

    def invoke(arguments, env):
        clean = {name: None for name in os.environ if name.startswith("EXDATE_")}
        return CliRunner().invoke(main, arguments.split(), env=clean | env, catch_exceptions=False)

    level = logging.getLogger("aiokafka").level
    yield invoke
    logging.getLogger("aiokafka").setLevel(level)


@pytest.fixture
def refused(call):
    """Runs a command that must fail in one line with no secret in it, and gives that line."""

    def line(arguments, env):
        done = call(arguments, env)
        assert done.exit_code == 2, done.output
        (said,) = done.output.splitlines()
        assert PASSWORD.strip() not in said
        assert certificates.KEY_PASSWORD not in said
        return said

    return line
