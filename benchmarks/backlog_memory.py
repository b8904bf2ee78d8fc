"""The worker's peak memory on a backlog and on ten times that backlog. Linux only.

Run from the project's root: .venv/bin/python -m benchmarks.backlog_memory [MESSAGES]

The input restates the same positions, so the books do not grow, and whatever does grow is buffering.
"""

import asyncio
import itertools
import re
import sys
import tempfile
from pathlib import Path

from tests.kafka import market
from tests.kafka.installation import Installation, encoded
from worker import publisher
from worker.kafka.cluster import Cluster
from worker.local.broker import LocalBroker

PARTITIONS = 2
BOOKS = [message for number in range(20) for message in market.book(market.isin(number), accounts=5)]
POSITIONS = [encoded(message) for message in BOOKS if message["type"] == "position"]


def high_water_mark(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


async def peak_mebibytes(bootstrap: str, folder: Path, messages: int) -> float:
    site = Installation(bootstrap, folder)
    await site.create_topics(PARTITIONS)
    await site.publish(itertools.chain(BOOKS, itertools.islice(itertools.cycle(POSITIONS), messages)))
    try:
        worker = site.start_worker().ready()
        async with Cluster.open(site.connection) as cluster:
            await publisher.processed(cluster, site.names)
        return high_water_mark(worker.process.pid)
    finally:
        site.close()


def main(messages: int = 50_000) -> None:
    peaks = []
    with tempfile.TemporaryDirectory() as name, LocalBroker(Path(name) / "kafka") as broker:
        for size in (messages, 10 * messages):
            peaks.append(asyncio.run(peak_mebibytes(broker.bootstrap, Path(name), size)))
            print(f"{size:>10,} messages: peak RSS {peaks[-1]:.0f} MiB", flush=True)
    print(f"ratio {peaks[1] / peaks[0]:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
