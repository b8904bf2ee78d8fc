"""A book that is set aside at any entry, and caught up at any later one, gives what it would have given."""

import random
from collections import defaultdict

import pytest

from contracts import encode, journal
from handlers import Engine
from tests.seeds import seeds
from tests.stories import POLICY, story
from tests.worker.sequencing.test_agreement import Partitions
from worker import replay
from worker.partitions.set_aside import SetAside


class Journals(Partitions):
    def __init__(self, policy):
        self.journals = defaultdict(list)
        super().__init__(policy)

    def _take(self, partition, key, value):
        self.journals[partition].append((key, value))
        super()._take(partition, key, value)


class Holder:
    """Plays one partition's task. Each `hold` is a handover, from the stored records alone."""

    def __init__(self):
        self.stored, self.lagging, self.outputs = {}, {}, defaultdict(list)

    def hold(self, entries, start, end, set_aside=(), steps=10**9):
        engine = Engine(stored=True, part=True)
        aside = SetAside(engine, set_aside, self.lagging)
        for record in self.stored.items():
            aside.restore(*record)
        aside.begin(start)
        while (book := aside.catching_up) and (steps := steps - 1) >= 0:
            self._publish(outputs for _, outputs in book.take_next())
            aside.rejoin()
        for offset, (key, value) in list(enumerate(entries))[start:end]:
            if not aside.diverts(offset, key, value, (entry := journal.decode(value)).kind):
                self._publish(replay.apply(engine, entry, True, lambda _: None))
        changed = self.stored | aside.take_changes() | dict(engine.take_changes())
        self.stored, self.lagging = {key: value for key, value in changed.items() if value}, aside.since

    def _publish(self, batches):
        for output in (output for batch in batches for output in batch):
            self.outputs[output.underlying].append(encode(output))


@pytest.mark.parametrize("seed", seeds(200, quick=15))
def test_outputs_and_state_are_those_of_a_partition_that_set_nothing_aside(seed):
    chance, sequenced = random.Random(seed), Journals(POLICY)
    sequenced.send(story(seed), chance)
    for entries in sequenced.journals.values():
        books = sorted({key.decode() for key, _ in entries if key})
        aside = chance.sample(books, min(2, len(books)))
        first, second, third = sorted(chance.choices(range(len(entries) + 1), k=3))
        plain, holder = Holder(), Holder()
        plain.hold(entries, 0, len(entries))
        holder.hold(entries, 0, first)
        holder.hold(entries, first, second, aside)
        holder.hold(entries, second, second, steps=3)
        holder.hold(entries, second, third, aside[:1])
        holder.hold(entries, third, len(entries))
        assert holder.outputs == plain.outputs
        assert (holder.lagging, holder.stored.keys()) == ({}, plain.stored.keys())
