"""`exdate demo`"""

import shlex

import click
from rich.console import Console
from rich.padding import Padding
from rich.rule import Rule
from rich.text import Text

from contracts import Output
from worker.local.demo import through_engine, through_kafka
from worker.local.distribution import KafkaUnavailable
from worker.local.examples import EXAMPLES
from worker.local.processes import interrupt_on_termination
from worker.report.tables import render

WIDEST = 100


@click.command("demo")
@click.option("--no-broker", is_flag=True, help="Skip Kafka, and run the examples as `exdate run` would.")
def command(no_broker: bool) -> None:
    """Run the exchanges' worked examples end to end.

    Starts a local Apache Kafka and the worker, publishes the examples, shows what came out of the topics as tables,
    and stops everything. Without Java 17 or Maven the same examples run with no broker. Your EXDATE_ settings are
    ignored, so nothing reaches a real cluster.
    """
    outputs = None if no_broker else _try_kafka()
    if outputs is None:
        _show(through_engine(), "came from the engine, with no broker")
    else:
        _show(outputs, "came out of Kafka's topics. The broker and the worker are stopped")


def _try_kafka() -> list[Output] | None:
    try:
        with interrupt_on_termination():
            return through_kafka(_say)
    except KafkaUnavailable as error:
        _say(f"Running the examples with no broker: {error}")
        return None


def _say(line: str) -> None:
    click.echo(line, err=True)


def _show(outputs: list[Output], source: str) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, WIDEST)
    for number, example in enumerate(EXAMPLES, start=1):
        console.print()
        console.print(Rule(Text(f"{number}. {example.title}", style="bold"), align="left"))
        console.print(example.about)
        for part in render([output for output in outputs if output.underlying == example.underlying]):
            console.print(Padding(part, (1, 0, 0, 2), expand=False))
    console.print(f"\n{len(outputs)} outputs {source}.")
    console.print("To see an example's messages in full, or to start your own from a copy:")
    console.print(f"  exdate run {shlex.quote(str(EXAMPLES[0].file))}", soft_wrap=True)
