"""Real Apache Kafka as a child process: one KRaft node, on loopback only."""

import re
import subprocess
import time
from pathlib import Path
from typing import Self

from worker.errors import UserError
from worker.local.distribution import find_jars, find_java
from worker.local.ports import LOOPBACK, free_port, require_free
from worker.local.processes import ChildFailed, end, spawn

START_SECONDS = 120
STOP_SECONDS = 30
# The same for every node, so that nodes which name each other as voters form one cluster.
CLUSTER_ID = "ZXhkYXRlLWxvY2FsLWthZg"

_STARTED = b"Kafka Server started"
_FENCED = b"because its session has timed out"
# A node that crashed before it was ready is fenced already, and then nothing is logged.
_FENCE_SECONDS = 10
_JVM_FLAGS = (
    "-Xmx512m",
    # The quick compiler and the simplest collector start sooner, and leave the cores to the worker.
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-Djava.awt.headless=true",
    "-Djava.net.preferIPv4Stack=true",
    # For the logger that is fetched, and for the one in KAFKA_HOME.
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd'T'HH:mm:ss.SSS",
    "-Dlog4j2.level=INFO",
)
_SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "auto.create.topics.enable": "false",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "2",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "2",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "500",
    "log.cleaner.dedupe.buffer.size": str(16 * 1024 * 1024),
    # In a cluster, a killed node keeps its partitions until its session has run out.
    "broker.heartbeat.interval.ms": "500",
    "broker.session.timeout.ms": "6000",
}


class LocalBroker:
    """A broker that keeps its topics, settings and log under `data`, and can be started on them again.

    `port` is by default a free one. `config` overrides any broker setting, the listeners included.
    """

    def __init__(self, data: Path, port: int | None = None, config: dict[str, str] | None = None) -> None:
        self.data = data.absolute()
        self.port = port or free_port()
        self.controller_port = free_port(self.port)
        self.config = dict(config or {})
        self.log = self.data / "kafka.log"
        self._process: subprocess.Popen[bytes] | None = None
        self._log_start = 0

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def bootstrap(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def start(self) -> None:
        """Returns once the broker serves clients. If it can't, no process is left."""
        java = [find_java(), *_JVM_FLAGS, "-cp", str(find_jars() / "*")]
        require_free(self.port)
        try:
            settings = self._write("server.properties", self._settings() | self.config)
            if not (self.data / "topics" / "meta.properties").exists():
                storage = ["format", "--cluster-id", CLUSTER_ID, "--config", str(settings)]
                if self._launch([*java, "kafka.tools.StorageTool", *storage]).wait() != 0:
                    raise self._failure("could not format its storage")
            elif self._crashed_alone():
                self._fence_last_run(java)
            self._await_start(self._launch([*java, "kafka.Kafka", str(settings)]))
        except BaseException:
            self.kill()
            raise

    def wait(self) -> None:
        """Blocks while the broker runs, and raises if it ends by itself."""
        if self._process is not None:
            raise self._failure(f"stopped with exit code {self._process.wait()}")

    def stop(self) -> None:
        """Shuts the broker down in good order."""
        if self._process is not None:
            end(self._process, STOP_SECONDS)
            self._process = None

    def kill(self) -> None:
        """Ends the broker as a crash would."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def _crashed_alone(self) -> bool:
        """In a cluster, the other nodes' controllers fence a node that has crashed."""
        clean = (self.data / "topics" / ".kafka_cleanshutdown").exists()
        return not clean and "controller.quorum.voters" not in self.config

    def _fence_last_run(self, java: list[str]) -> None:
        """Runs the controller alone, until it has noticed that the crashed broker is gone.

        Otherwise the new broker coordinates transactions on the old one's metadata. When the old one is then fenced,
        it finds no leader for the markers of a commit that it has acknowledged, and drops them.
        """
        settings = self._settings() | {
            "process.roles": "controller",
            "listeners": f"CONTROLLER://{LOOPBACK}:{self.controller_port}",
            "broker.heartbeat.interval.ms": "100",
            "broker.session.timeout.ms": "500",
        }
        del settings["advertised.listeners"]
        self._await_start(self._launch([*java, "kafka.Kafka", str(self._write("recovery.properties", settings))]))
        give_up = time.monotonic() + _FENCE_SECONDS
        while _FENCED not in self._logged() and time.monotonic() < give_up:
            time.sleep(0.05)
        self.stop()

    def _settings(self) -> dict[str, str]:
        controller = f"{LOOPBACK}:{self.controller_port}"
        return {
            **_SINGLE_NODE,
            "listeners": f"PLAINTEXT://{self.bootstrap},CONTROLLER://{controller}",
            "advertised.listeners": f"PLAINTEXT://{self.bootstrap}",
            "controller.quorum.voters": f"1@{controller}",
            "log.dirs": str(self.data / "topics"),
        }

    def _write(self, name: str, settings: dict[str, str]) -> Path:
        if "," in str(self.data):
            raise UserError(f"can't keep Kafka's data in {self.data}: Kafka reads a comma as separating folders")
        path = self.data / name
        try:
            self.data.mkdir(parents=True, exist_ok=True)
            path.write_text("".join(f"{key}={_escaped(value)}\n" for key, value in settings.items()))
        except OSError as error:
            raise UserError(f"can't keep Kafka's data in {self.data}: {error.strerror}") from error
        return path

    def _launch(self, command: list[str]) -> subprocess.Popen[bytes]:
        self._log_start = self.log.stat().st_size if self.log.exists() else 0
        self._process = spawn(command, self.log)
        return self._process

    def _await_start(self, process: subprocess.Popen[bytes]) -> None:
        # The log tells for any kind of listener, where a probe would have to speak TLS and SASL.
        deadline = time.monotonic() + START_SECONDS
        while _STARTED not in self._logged():
            if process.poll() is not None:
                raise self._failure("did not start")
            if time.monotonic() > deadline:
                raise self._failure(f"did not start within {START_SECONDS} seconds")
            time.sleep(0.05)

    def _logged(self) -> bytes:
        with self.log.open("rb") as file:
            file.seek(self._log_start)
            return file.read()

    def _failure(self, what: str) -> ChildFailed:
        thrown = re.search(r"\w(?:Exception|Error): (.+)", self._logged().decode(errors="replace"))
        cause = f": {thrown[1].strip()[:300]}" if thrown else ""
        return ChildFailed(f"Kafka {what}{cause} (its log is {self.log})")


def _escaped(value: str) -> str:
    """Java reads a properties file as Latin-1, with backslash escapes of UTF-16 units."""
    return re.sub(r"[^ -~]|\\", _unicode_escape, value)


def _unicode_escape(found: re.Match[str]) -> str:
    return "".join(f"\\u{unit}" for unit in found[0].encode("utf-16-be").hex(" ", 2).split())
