"""Movers reach the sequencer, and its state, as rows: in records of bounded size, and only when they change."""

import json
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel, ValidationError

from contracts import DayClosed
from contracts.journal import Entry, Kind, partition_of
from contracts.letters import Mover, stops_before
from tests.stored import sample
from tests.stories import isin
from worker.runtime.checkpoints import MovesCheckpoint, SequencerCheckpoint
from worker.sequencing import moves_topic
from worker.sequencing.movers import rows_of, stored_row
from worker.sequencing.moves import Moves

QUESTION = Entry(Kind.QUESTION, 0, "sequencer", moves_topic.FOR_CHANGES)
OLD_QUESTION = QUESTION._replace(body=None)
BOOKS = [isin(number) for number in range(6)]
DAYS = [date(2024, 6, day) for day in range(10, 14)]


class ReleasedAnswer(BaseModel):
    """How releases up to 0.2.0 read any record that is not a piece of a letter."""

    partition: int
    movers: list[Mover]


class Books:
    """All that an answer needs of an engine."""

    def __init__(self, movers=()):
        self.now = list(movers)

    def movers(self):
        return self.now


def mover(underlying, **fields):
    plain = {"market": "XAMS", "destinations": [], "due": [], "is_waiting": False}
    return Mover(underlying=underlying, **plain | fields)


def ask(moves, books, partition=0, question=QUESTION):
    moves.asked = {partition}
    records = list(moves_topic.answer(books, partition, question))
    for record in records:
        assert moves.asked
        moves_topic.take_answer(moves, *record)
    assert not moves.asked
    return records


def commit(moves, state):
    """Gives the rows that a restore would find."""
    state.update(moves.movers.take_changes())
    return {stored_row(key) for key, value in state.items() if value}


days = st.lists(st.sampled_from(DAYS), max_size=3)
any_mover = st.builds(
    Mover,
    underlying=st.sampled_from(BOOKS),
    market=st.sampled_from([None, "XAMS", "XPAR"]),
    destinations=st.lists(st.sampled_from(BOOKS), max_size=2),
    due=days,
    is_waiting=st.booleans(),
    due_elsewhere=st.dictionaries(st.sampled_from(["XPAR", "XBRU"]), days),
    has_deferred=st.booleans(),
    tells_prices=st.booleans(),
)
mishap = st.sampled_from([None, None, "new task", "new sequencer", "old question"])


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.lists(any_mover, unique_by=lambda each: each.underlying), mishap), max_size=6))
def test_the_sequencer_knows_what_the_partitions_know(steps):
    moves, partitions, state = Moves(2, MovesCheckpoint()), [Books(), Books()], {}
    for movers, event in steps:
        if event == "new task":
            partitions[0] = Books()
        if event == "new sequencer":
            moves = Moves(2, moves.stored(), commit(moves, state))
        for number, books in enumerate(partitions):
            books.now = [each for each in movers if partition_of(each.underlying, 2) == number]
            ask(moves, books, number, OLD_QUESTION if event == "old question" else QUESTION)

        assert commit(moves, state) == {row for each in movers for row in rows_of(each)}
        assert moves.deferring() == sorted(each.underlying for each in movers if each.has_deferred)
        assert {*moves.movers.partitions()} == {partition_of(each.underlying, 2) for each in movers}
        parties = {name for each in movers for name in (each.underlying, *each.destinations)}
        assert {*filter(moves.movers.is_party, BOOKS)} == parties
        for close in (DayClosed(date=day, market=market) for day in DAYS for market in (None, "XAMS", "XPAR", "XBRU")):
            assert moves.movers.first_stop(close) == stops_before(movers, close)


def test_the_rows_leave_out_no_field_of_a_mover():
    others = {"underlying": BOOKS[1], "market": None, "destinations": BOOKS, "due": DAYS, "is_waiting": True}
    others |= {"due_elsewhere": {"XPAR": DAYS}, "has_deferred": True, "tells_prices": True}
    plain = mover(BOOKS[0])
    assert all(rows_of(plain.model_copy(update={name: others[name]})) != rows_of(plain) for name in Mover.model_fields)


@pytest.fixture(scope="module", params=["many movers", "many destinations", "many days"])
def large(request):
    if request.param == "many movers":
        return [mover(f"NL{number:010}", destinations=BOOKS[:1]) for number in range(7000)]
    if request.param == "many destinations":
        return [mover(BOOKS[0], destinations=[f"NL{number:010}" for number in range(70_000)])]
    due = [date(1990, 1, 1) + timedelta(number) for number in range(40_000)]
    return [mover(BOOKS[0], due=due, due_elsewhere={"XPAR": due})]


def test_records_stay_small_and_one_change_writes_one_row(large):
    moves, books, state = Moves(1, MovesCheckpoint()), Books(large), {}
    assert len(ReleasedAnswer(partition=0, movers=large).model_dump_json()) > 1_000_000
    assert max(len(value) for _, value in ask(moves, books)) < 150_000
    assert commit(moves, state) == {row for each in large for row in rows_of(each)}
    assert max(map(len, state)) < 60
    assert len(moves.stored().model_dump_json()) < 100

    books.now = [large[0].model_copy(update={"is_waiting": True}), *large[1:]]
    [(_, value)] = ask(moves, books)
    assert len(value) < 200
    assert [*moves.movers.take_changes()] == [(b'["%b","is_waiting",""]' % large[0].underlying.encode(), b"true")]

    # A new task answers with all rows.
    ask(moves, Books(books.now))
    assert [*moves.movers.take_changes()] == []


def test_an_earlier_sequencer_gets_the_answer_that_it_knows():
    books = Books([mover(BOOKS[0], due=DAYS)])
    for question in (QUESTION, OLD_QUESTION, OLD_QUESTION):
        [(_, value)] = moves_topic.answer(books, 3, question)
    assert ReleasedAnswer.model_validate_json(value) == ReleasedAnswer(partition=3, movers=books.now)


def test_an_earlier_sequencer_stops_at_an_answer_that_is_too_large_for_it_and_its_successor_reads_it(large):
    moves = Moves(1, MovesCheckpoint(movers=[mover(BOOKS[5])]))
    for key, value in ask(moves, Books(large), question=OLD_QUESTION):
        assert key != b"piece"
        with pytest.raises(ValidationError):
            ReleasedAnswer.model_validate_json(value)
    assert commit(moves, {}) == {row for each in large for row in rows_of(each)}


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_movers_of_an_earlier_checkpoint_or_answer_become_rows(version):
    _, line = sample.lines(version, "checkpoints.jsonl")
    checkpoint = SequencerCheckpoint.decode(line, 1)
    restored, answered = Moves(1, checkpoint.moves), Moves(1, MovesCheckpoint(asked=[0]))
    unread = json.dumps({"partition": 0, "movers": json.loads(line)["moves"]["movers"]})
    moves_topic.take_answer(answered, b"answer", unread.encode())

    rows = commit(restored, {})
    assert ("NL00EXDT0062", "destination", "NL00EXDT0070") in rows
    assert commit(answered, {}) == rows
    assert (restored.stored().movers, answered.asked) == ([], set())
