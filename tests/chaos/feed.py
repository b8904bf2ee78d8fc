"""Publishes seeded market history for as long as the faults last, through broker failures too."""

import itertools
import json
import logging
import re
import threading
import time
from datetime import date, timedelta

from confluent_kafka import Producer

from contracts.topics import input_topic
from tests.chaos.fleet import PATIENCE
from tests.stories import story

_UNDERLYINGS = 6
_BURST = 20
_REST = 0.3
# librdkafka reports every broker that a fault has taken away.
QUIET = logging.Logger("librdkafka", logging.CRITICAL + 1)


class Feed(threading.Thread):
    def __init__(self, connection, seed):
        super().__init__(daemon=True)
        self._connection, self._seed = connection, seed
        self._finish = threading.Event()
        self._failure = None
        self.sent = []

    def run(self):
        options = {"enable.idempotence": True, "linger.ms": 0, "reconnect.backoff.max.ms": 500, "logger": QUIET}
        producer = Producer({"bootstrap.servers": self._connection.bootstrap_servers, **options})
        answers = []
        for message in _history(self._seed):
            if len(self.sent) % _BURST == 0 and self._finish.wait(_REST):
                return
            topic = self._connection.names.topic(input_topic(message["type"]))
            key = message.get("underlying")
            producer.produce(topic, json.dumps(message), key, on_delivery=lambda error, _: answers.append(error))
            producer.flush(PATIENCE)
            if answers != [None]:
                self._failure = f"input was not acknowledged: {answers}"
                return
            answers.clear()
            self.sent.append(message)
            # A broker time of its own for each message, so that the order sent is the only right one.
            time.sleep(0.002)

    def finish(self):
        self._finish.set()
        if self.ident:
            self.join()
        assert not self._failure, self._failure


def _history(seed):
    """A fortnight's story after another, each with new shares: in one long story all are soon delisted."""
    for number in itertools.count():
        for message in story(f"{seed}/{number}", _UNDERLYINGS, 10, number * _UNDERLYINGS):
            yield _later(message, timedelta(weeks=2 * number))


def _later(message, shift):
    text = re.sub(r"\d{4}-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + shift), json.dumps(message))
    return json.loads(text)
