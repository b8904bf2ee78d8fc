"""The sequencer and several partitions give what one engine gives. The broker's part is played by lists."""

import json
import random

import pytest

from contracts import encode, journal
from contracts.letters import pieces
from contracts.records import write_record
from handlers import Engine, read_policy
from handlers.book.book import Book
from handlers.moves import deferral
from tests import messages as m
from tests.desk import Desk, raw
from tests.kafka.installation import comparable
from tests.seeds import seeds
from tests.simulator.story import Story
from tests.simulator.trial import Trial, with_positions_together
from tests.stories import POLICY, story
from worker import replay
from worker.kafka.records import Log
from worker.runtime.checkpoints import MovesCheckpoint
from worker.sequencing.journaller import Journaller
from worker.sequencing.merge import Arrival
from worker.sequencing.moves import Moves
from worker.sequencing.routing import classify
from worker.sequencing.timer import Timer

PARTITIONS = 3
NOW_MS = 1_900_000_000_000


class Partitions:
    def __init__(self, policy):
        self.desks = [Desk() for _ in range(PARTITIONS)]
        for desk in self.desks:
            desk.engine = Engine(stored=True, part=True)
        self.moves = Moves(PARTITIONS, MovesCheckpoint())
        self.journaller = Journaller(PARTITIONS, Timer(None, None), self.moves, self._take, in_runs=True)
        self.outputs, self.kinds = [], []
        self.journaller.policy(read_policy(policy).model_dump_json().encode(), NOW_MS)

    def _take(self, partition, key, value):
        entry, desk = journal.decode(value), self.desks[partition]
        self.kinds.append(entry.kind)
        if entry.kind is journal.Kind.RESUME:
            records, desk.engine = desk.records(), Engine(stored=True, part=True)
            for record in records.items():
                desk.engine.restore(*record)
        for batch in replay.apply(
            desk.engine, entry, partition == journal.partition_of("", PARTITIONS), lambda _: None
        ):
            self.outputs += [json.loads(encode(output)) for output in batch]
        assert desk.engine.take_faults() == []

    def exchange(self):
        while self.moves.to_ask or self.moves.deferring():
            if not self.moves.to_ask:
                self.journaller.resume(NOW_MS)
            self.journaller.question(NOW_MS)
            letters = []
            for partition in sorted(self.moves.asked):
                engine = self.desks[partition].engine
                letters += engine.take_letters()
                self.moves.answered(partition, engine.movers())
            for letter in sorted(letters, key=lambda letter: letter.sender):
                for piece in pieces(letter):
                    self.journaller.letter(piece, NOW_MS)

    def send(self, messages, chance):
        for offset, message in enumerate([*messages, None]):
            # The sequencer also asks when it has run out of input.
            if message is None or chance.random() < 0.02:
                self.moves.stop_waiting()
                self.exchange()
            if message is not None:
                arrival = Arrival(Log("in", 0), offset, NOW_MS, *classify(raw(message)))
                while not self.journaller.admits(arrival):
                    self.exchange()
                self.journaller.input(arrival)
        self.journaller.end_runs()
        assert not any(desk.engine.has_letters for desk in self.desks)
        return self


def assert_agree(messages, policy="", seed=0):
    partitions = Partitions(policy).send(messages, random.Random(seed))
    assert comparable(partitions.outputs) == comparable(Desk(messages, policy=policy).outputs)
    return partitions


@pytest.mark.parametrize("seed", seeds(40, quick=10))
def test_on_a_seeded_story(seed):
    assert_agree(story(seed, underlyings=4), POLICY, seed)


@pytest.mark.parametrize("seed", seeds(40, quick=10))
def test_on_a_simulated_story(seed):
    trial = Trial(Story(seed, with_timer=False)).play()
    assert_agree(list(with_positions_together(trial.messages, random.Random(seed))), trial.story.policy, seed)


def test_input_that_follows_a_declined_move_finds_the_series_at_home():
    waiting = [
        m.future(),
        m.future(lot_size="7", underlying=m.XYZ),
        m.action(m.split(), new_underlying=m.XYZ),
        m.close(),
    ]
    after = [
        m.series_price("26", "F"),
        *m.pair(3, "F", m.EX),
        b"\xff{" + raw(m.series())[1:],
        m.position("A", -1, 0, "F"),
    ]
    partitions = assert_agree([*waiting, *after])
    assert journal.Kind.RESUME in partitions.kinds
    assert {output["reason"] for output in partitions.outputs if output["type"] == "rejection"} == {"invalid_message"}


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_rows_that_follow_the_one_that_sets_off_a_move_count_as_messages_of_their_own(size):
    waiting = [m.series(market="XAMS"), *m.pair(2, date="2007-04-19"), m.close("2007-04-19"), m.position("A", 3, 0)]
    waiting += [m.action(m.split(2, 3), new_underlying=m.XYZ), m.close()]
    late = [m.position("B", 0, 3), *m.pair(4), m.position("C", 1, 0), m.position("B", 0, 5), m.position("D", 0, 0)]
    rows = [{name: each[name] for name in ("series_id", "account", "long", "short")} for each in late]
    packed = [m.message("positions", date=m.CUM, rows=rows[at : at + size]) for at in range(0, len(rows), size)]
    one_by_one = Desk(waiting)
    assert one_by_one.state() == "held unbalanced_positions"
    one_by_one.send(late)
    partitions = assert_agree([*waiting, *packed])
    assert journal.Kind.RESUME in partitions.kinds
    assert [each["id"] for each in Desk(waiting, packed).outputs if each["type"] != "rejection"] == [
        each["id"] for each in one_by_one.outputs if each["type"] != "rejection"
    ]


def test_input_that_is_put_aside_fits_a_record_whatever_its_bytes():
    book = Book(m.ABC)
    deferral.note_letters(book, is_sent=True)
    given = raw(m.position("A", 1, 0)) + bytes(250_000)
    assert deferral.put_aside(book, given, "test")
    assert max(len(write_record(("", "deferred", "", ""), row)[1]) for row in book.deferred.rows().values()) < 500_000
    assert [*deferral.take_up(book)] == [(given, "test")]
