"""`exdate broker`"""

from contextlib import ExitStack, suppress
from pathlib import Path

import click

from worker.local.broker import LocalBroker
from worker.local.distribution import find_jars, find_java
from worker.local.processes import interrupt_on_termination
from worker.local.scratch import scratch_folder


@click.command("broker")
@click.option("--port", type=click.IntRange(1, 65535), default=9092, show_default=True, help="Port on 127.0.0.1.")
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Keep topics here, and find them again at the next start. Without it they go when the broker stops.",
)
def command(port: int, data: Path | None) -> None:
    """Run a local Apache Kafka until Ctrl-C.

    One node, on loopback only, for trying exdate out. It needs Java 17 or later. Kafka comes from KAFKA_HOME if
    that is set; otherwise Maven fetches it once into your cache folder.
    """
    with suppress(KeyboardInterrupt), interrupt_on_termination(), ExitStack() as stack:
        find_java()
        find_jars(on_fetch=_say)
        broker = stack.enter_context(LocalBroker(data or stack.enter_context(scratch_folder()), port))
        _say(f"Kafka is ready on {broker.bootstrap}. Ctrl-C stops it.")
        _say(f"Its data and log are in {broker.data}" + ("" if data else " until then; --data keeps them."))
        broker.wait()


def _say(line: str) -> None:
    click.echo(line, err=True)
