"""One installation of exdate on a broker, under a topic prefix of its own."""

import asyncio
import json
import signal
import subprocess
import sys
import uuid
from collections import defaultdict
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient

from contracts.topics import OUTPUT_TOPIC
from tests import forked
from tests.kafka.processes import PATIENCE, PROGRAM, Worker, environment
from worker import publisher
from worker.kafka.cluster import Cluster
from worker.kafka.reader import Reader
from worker.kafka.records import logs_of
from worker.runtime import layout
from worker.settings import Connection


def encoded(message):
    return json.dumps(message).encode() if isinstance(message, dict) else message


def comparable(outputs):
    """Outputs as Kafka orders them: by topic and underlying. A rejection's origin depends on the way in."""
    streams = defaultdict(list)
    for output in outputs:
        stream = OUTPUT_TOPIC[output["type"]], output.get("underlying")
        streams[stream].append({name: value for name, value in output.items() if name != "origin"})
    return dict(streams)


class Installation:
    def __init__(self, bootstrap, folder):
        self.connection = Connection(bootstrap, f"test-{uuid.uuid4().hex[:8]}")
        self.names = self.connection.names
        self.folder = folder
        self.workers = []
        self.settings = {
            "EXDATE_BOOTSTRAP_SERVERS": bootstrap,
            "EXDATE_TOPIC_PREFIX": self.names.prefix,
            "EXDATE_HTTP_PORT": "0",
            "EXDATE_SESSION_TIMEOUT_MS": "3000",
        }

    def close(self):
        for worker in self.workers:
            worker.stop(signal.SIGKILL)

    def start_worker(self, *arguments, program=PROGRAM, settings=None):
        log_file = self.folder / f"worker-{len(self.workers)}.log"
        self.workers.append(Worker(self.settings | (settings or {}), log_file, arguments, program))
        return self.workers[-1]

    def command(self, *arguments, messages=(), check=True, program=PROGRAM):
        """Runs `exdate ...` with the messages on standard input."""
        given, env = b"".join(encoded(message) + b"\n" for message in messages), environment(self.settings)
        if program == PROGRAM and forked.will_do(self.settings):
            done = forked.run(arguments, env, given)
        else:
            command = [sys.executable, *program, *map(str, arguments)]
            done = subprocess.run(command, input=given, env=env, capture_output=True, check=False)
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr
        assert done.returncode == 0 or not check, done.stderr
        return done

    def without_broker(self, messages, *arguments):
        """What `exdate run` gives."""
        done = self.command("run", *arguments, "-", messages=messages, check=False)
        assert done.returncode in (0, 1), done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    async def create_topics(self, partitions):
        async with Cluster.open(self.connection) as cluster:
            await layout.create_missing(cluster, self.names, partitions, None)

    async def publish(self, messages):
        async with Cluster.open(self.connection) as cluster:
            await publisher.publish(self.connection, cluster, map(encoded, messages), 0)

    async def send(self, topic, message, partition=0, key=b"upstream's own key"):
        """As any upstream system might, with no regard for the topic or the key."""
        async with AIOKafkaProducer(bootstrap_servers=self.connection.bootstrap_servers, acks="all") as producer:
            return await producer.send_and_wait(self.names.topic(topic), encoded(message), key, partition)

    async def processed(self):
        async with Cluster.open(self.connection) as cluster:
            await asyncio.wait_for(publisher.processed(cluster, self.names), PATIENCE)

    async def records(self, *topics):
        """All that is committed to these topics, by default the output topics."""
        async with Cluster.open(self.connection) as cluster:
            logs = logs_of(await cluster.partition_counts([*map(self.names.topic, topics)] or self.names.outputs))
            starts, ends = await cluster.starts(logs), await cluster.ends(logs)
        async with Reader.open(self.connection, "test", starts) as reader:
            return [record async for records in reader.until(ends) for record in records]

    async def outputs(self, *topics):
        await self.processed()
        return [json.loads(record.value) for record in await self.records(*topics)]

    @asynccontextmanager
    async def admin(self):
        admin = AIOKafkaAdminClient(bootstrap_servers=self.connection.bootstrap_servers)
        await admin.start()
        try:
            yield admin
        finally:
            await admin.close()
