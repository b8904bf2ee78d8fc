"""Finds Java and Apache Kafka's jars, fetching those once."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from worker.errors import UserError

KAFKA_VERSION = "4.3.1"
OLDEST_JAVA = 17
FETCH_SECONDS = 600

_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_DEPENDENCIES = (
    ("org.apache.kafka", "kafka_2.13", KAFKA_VERSION),
    # Kafka's artifact brings no logger, and would run silent.
    ("org.slf4j", "slf4j-api", "2.0.17"),
    ("org.slf4j", "slf4j-simple", "2.0.17"),
)


class KafkaUnavailable(UserError):
    """This machine lacks what a local broker needs. The text is one line."""


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = (home and shutil.which("java", path=Path(home, "bin"))) or shutil.which("java")
    needs = f"a local Kafka needs Java {OLDEST_JAVA} or later"
    if not java:
        raise KafkaUnavailable(f"{needs}, and there is no java on PATH or in JAVA_HOME")
    try:
        banner = subprocess.run([java, "-version"], capture_output=True, timeout=60, check=True).stderr
    except (OSError, subprocess.SubprocessError) as error:
        raise KafkaUnavailable(f"{needs}, and {java} does not run") from error
    # Java 8 calls itself 1.8.
    version = re.search(rb'version "(?:1\.)?(\d+)', banner)
    if version and int(version[1]) < OLDEST_JAVA:
        raise KafkaUnavailable(f"{needs}, and {java} is Java {int(version[1])}")
    return java


def find_jars(on_fetch: Callable[[str], object] = lambda _: None) -> Path:
    """The folder of Kafka's jars: that of `KAFKA_HOME`, else the user's cache. `on_fetch` is told of a download."""
    if home := os.environ.get("KAFKA_HOME"):
        jars = Path(home, "libs").absolute()
        if not any(jars.glob("kafka_2.13-*.jar")):
            raise KafkaUnavailable(f"KAFKA_HOME is {home}, which has no libs/kafka_2.13-*.jar")
        return jars
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    jars = cache / "exdate" / f"kafka-{KAFKA_VERSION}"
    if not _is_filled(jars):
        maven = shutil.which("mvn")
        if maven is None:
            raise KafkaUnavailable("fetching Kafka needs Maven, and there is no mvn on PATH (or set KAFKA_HOME)")
        on_fetch(f"Fetching Apache Kafka {KAFKA_VERSION} with Maven, once, into {jars}")
        try:
            _fetch(maven, jars)
        except OSError as error:
            raise KafkaUnavailable(f"can't fetch Kafka into {jars}: {error.strerror}") from error
    return jars


def _is_filled(jars: Path) -> bool:
    return any(jars.glob(f"kafka_2.13-{KAFKA_VERSION}.jar"))


def _fetch(maven: str, jars: Path) -> None:
    """Fills a scratch folder and renames it, so that the cache is whole or absent whoever else is fetching."""
    jars.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=jars.parent, prefix="fetching-") as scratch:
        Path(scratch, "pom.xml").write_text(_pom())
        fetched = Path(scratch, "jars")
        command = [maven, "--batch-mode", "--quiet", "--update-snapshots", _COPY_JARS, f"-DoutputDirectory={fetched}"]
        try:
            done = subprocess.run(command, cwd=scratch, input=b"", capture_output=True, timeout=FETCH_SECONDS)
        except subprocess.TimeoutExpired as error:
            raise KafkaUnavailable(f"Maven did not fetch Kafka within {FETCH_SECONDS} seconds") from error
        if done.returncode != 0:
            raise KafkaUnavailable(f"Maven could not fetch Kafka {KAFKA_VERSION}: {_cause(done.stdout + done.stderr)}")
        try:
            fetched.rename(jars)
        except OSError:
            if not _is_filled(jars):
                raise


def _cause(output: bytes) -> str:
    lines = re.sub(r"\x1b\[[\d;]*m", "", output.decode(errors="replace")).strip().splitlines() or ["it gave no reason"]
    return next((line for line in lines if line.startswith("[ERROR] ")), lines[-1]).removeprefix("[ERROR] ")[:300]


def _pom() -> str:
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId><version>{version}</version></dependency>"
        for group, name, version in _DEPENDENCIES
    )
    return (
        "<project><modelVersion>4.0.0</modelVersion>"
        "<groupId>exdate</groupId><artifactId>local-broker</artifactId><version>1</version>"
        f"<dependencies>{dependencies}</dependencies></project>"
    )
