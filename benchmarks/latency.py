"""From an exercise to its instruction, in turns with a bare transactional round trip."""

import asyncio
import json
import time
from decimal import Decimal
from itertools import islice

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks import bare
from benchmarks.market import DAY, LOT, SERIES_IN_A_BOOK, Market
from benchmarks.topics import PARTITIONS, make_topic
from contracts.topics import OUTPUT_TOPIC, input_topic
from tests.kafka.installation import Installation, encoded

_WARM_UP, _SAMPLES = 100, 500
_BOOKS = 20
# Long enough for a commit's markers to be written, so that neither side waits for its own last transaction.
_PAUSE = 0.02
_FRACTION, _IN_THE_MONEY = Decimal("0.25"), 4


async def measure(site: Installation) -> tuple[list[float], list[float]]:
    """The seconds that each exercise took, and each round trip."""
    firsts = islice(Market(_BOOKS).reference_data(), 0, _BOOKS * SERIES_IN_A_BOOK, SERIES_IN_A_BOOK)
    books = [series | {"lot_size": str(LOT + _FRACTION), "standard_lot_size": str(LOT)} for series in firsts]
    await site.publish(books)
    site.start_worker().ready()
    await site.processed()
    echo = await make_topic(site, "echo")
    exercises, trips = [], []
    async with (
        AIOKafkaProducer(bootstrap_servers=site.connection.bootstrap_servers, acks="all") as upstream,
        bare.producer(site, echo) as sender,
        bare.consumer(site) as instructions,
        bare.consumer(site) as echoes,
    ):
        for consumer, topic in (instructions, site.names.topic(OUTPUT_TOPIC["cash_instruction"])), (echoes, echo):
            consumer.assign([TopicPartition(topic, number) for number in range(PARTITIONS)])
        for number in range(_WARM_UP + _SAMPLES):
            exercise = _exercise(books[number % _BOOKS], number)
            raw, key = encoded(exercise), exercise["underlying"].encode()

            await asyncio.sleep(_PAUSE)
            start = time.perf_counter()
            await upstream.send(site.names.topic(input_topic("exercise")), raw, key)
            cash = await _next(instructions)
            exercises.append(time.perf_counter() - start)

            await asyncio.sleep(_PAUSE)
            start = time.perf_counter()
            async with sender.transaction():
                await sender.send(echo, raw, key)
            echoed = await _next(echoes)
            trips.append(time.perf_counter() - start)

            paid = cash["action_id"], Decimal(cash["amount"])
            if paid != (exercise["id"], _FRACTION * _IN_THE_MONEY) or echoed != exercise:
                raise SystemExit(f"wrong answer to {exercise}: {cash}, {echoed}")
    return exercises[_WARM_UP:], trips[_WARM_UP:]


def _exercise(series: dict, number: int) -> dict:
    return {
        "type": "exercise",
        "underlying": series["underlying"],
        "id": f"E{number}",
        "date": DAY,
        "series_id": series["series_id"],
        "account": "MEMBER-001",
        "side": "exercised",
        "contracts": 1,
        "reference_price": str(Decimal(series["strike"]) + _IN_THE_MONEY),
    }


async def _next(consumer: AIOKafkaConsumer) -> dict:
    """Not `getone`, after which aiokafka leaves that partition out of its next fetch for up to half a second."""
    ((record,),) = (await consumer.getmany(timeout_ms=30_000)).values()
    return json.loads(record.value)
