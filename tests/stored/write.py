"""Writes what a worker would store for one night: `python -m tests.stored.write FOLDER`.

Run it once for each new format version. A sample that is written never changes.
"""

import json
import sys
from datetime import date
from pathlib import Path

from contracts import encode, journal
from contracts.journal import Entry, Kind, Run
from contracts.letters import pieces
from handlers import Engine, read_policy
from tests import messages as m
from tests.desk import raw
from tests.stories import isin
from worker import replay
from worker.runtime.checkpoints import MovesCheckpoint, PartitionCheckpoint, SequencerCheckpoint

PARIS, TAKEN, WAITING, BID, OLD, NEW = ({"underlying": f"NL00EXDT00{number}"} for number in (21, 39, 47, 54, 62, 70))
NIGHT = [
    m.series(market="XAMS"),
    *m.pair(7),
    m.action(m.ratio()),
    m.action(m.ratio(), "A2"),
    m.dismissal("A2"),
    m.series(market="XPAR", **PARIS),
    *m.pair(7, **PARIS),
    m.series_price("2.50", **PARIS),
    m.action(m.ratio(), **PARIS),
    m.series("P", "1.00", kind="put", **TAKEN),
    *m.pair(3, "P", **TAKEN),
    m.share_price("0.84", **TAKEN),
    m.transfer("2007-04-24T08:30:00+02:00", **TAKEN),
    m.series(**WAITING),
    m.action(m.terms("cash_dividend", special="2"), **WAITING),
    m.series("C20", "20", **BID),
    m.series("C24", "24", **BID),
    m.volatility("0.30", "C20", **BID),
    m.volatility("0.26", "C24", **BID),
    m.valuation(m.CUM, **BID),
    m.offer(announced_at="2007-04-23T08:00:00+02:00", **BID),
    m.series(**OLD),
    *m.pair(2, **OLD),
    m.action(m.split(2, 1), new_underlying=NEW["underlying"], source={"reference": "SEME1"}, **OLD),
    m.close(),
    *m.pair(8, date=m.EX),
    m.exercise(),
    m.exercise(date=m.EX, **WAITING),
    m.position("A", 1, 0, "LATER", m.EX),
    b"{",
    None,
]


PACKAGE, PART, FOUR_EYES, DOUBTED = ({"underlying": isin(number)} for number in (1, 2, 3, 4))
POLICY = """
approvals = 2
[markets.XAMS]
lot_method = "uniform"
[markets.XNSE]
preset = "nse"
opening_days = [2026-01-26]
calendar_until = 2027-12-31
"""
ROWS = [
    {"series_id": "C26", "account": "A", "long": 10, "short": 0},
    {"series_id": "C26", "account": "B", "long": 0, "short": 10},
]
RUN = [
    m.series(market="XPAR", **FOUR_EYES),
    m.message("positions", date=m.CUM, rows=ROWS, **FOUR_EYES),
    m.series_price("3.20", **FOUR_EYES),
]
# What version 1 did not have.
SINCE = [
    m.dismissal("A2", id="second", operator="day-desk"),
    m.fx_rate("1.25"),
    m.series(
        market="XEUR",
        delivery="cash",
        deliverable={"shares": {PACKAGE["underlying"]: "100", PART["underlying"]: "20"}, "cash": "5"},
        **PACKAGE,
    ),
    m.share_price("5", "2007-04-27", **PART),
    m.action(m.ratio(), query="Is it so?", **FOUR_EYES),
    m.approval(**FOUR_EYES),
    m.series(delivery="cash", **DOUBTED),
    m.share_price("28", "2007-04-25", **DOUBTED),
    m.exercise(date="2007-04-27", reference_price="2800", **DOUBTED),
]


def entries():
    time_ms = 1177358400000
    yield Entry(Kind.POLICY_2, time_ms, "policy", read_policy(POLICY).model_dump_json().encode())
    yield Entry(Kind.TIMER_CLOSE, time_ms, "timer", raw(m.close("2007-04-20")))
    yield Entry(Kind.FUTURE_CLOSE, time_ms, "exdate.reference-data/1@0", raw(m.close("2070-04-23")))
    yield Entry(Kind.MISPLACED, time_ms, "exdate.reference-data/1@1", raw(m.approval()))
    yield Run(["exdate.reference-data/2"], [0] * 3, range(3), [time_ms] * 3, [*map(raw, RUN)]).entry()
    last = NIGHT.index(m.close())
    for offset, message in enumerate([*NIGHT[:last], *SINCE, *NIGHT[last:]]):
        kind = Kind.CLOSE if message == m.close() else Kind.FOLLOW_UP if message in m.pair(2, **OLD) else Kind.INPUT
        yield Entry(kind, time_ms + offset, f"exdate.reference-data/0@{offset}", raw(message))
    yield Entry(Kind.RESUME, time_ms + offset, "sequencer", OLD["underlying"].encode())


def write(folder):
    folder.mkdir()
    engine, written, outputs = Engine(stored=True, part=True), [], []
    for entry in entries():
        due = [entry]
        while due:
            written.append(due.pop(0))
            outputs += [output for batch in replay.apply(engine, written[-1], True, print) for output in batch]
            for letter in engine.take_letters():
                due.append(Entry(Kind.QUESTION, entry.time_ms, "sequencer", None))
                due += [Entry(Kind.LETTER, entry.time_ms, "a book", piece.encode()) for piece in pieces(letter)]
    sequencer = SequencerCheckpoint(
        partitions=1,
        positions=[("exdate.reference-data", 0, len(NIGHT) + len(SINCE))],
        policy_digest="",
        closed=date(2007, 4, 23),
        moves=MovesCheckpoint(movers=engine.movers(), position=2),
        commits=1,
    )
    files = {
        "journal.jsonl": [json.dumps(journal.encode(entry).decode()).encode() for entry in written],
        "state.tsv": [b"%b\t%b" % (key, value) for key, value in engine.take_changes() if value],
        "outputs.jsonl": map(encode, outputs),
        "checkpoints.jsonl": [PartitionCheckpoint(partitions=1, position=len(written)).encode(), sequencer.encode()],
    }
    for name, lines in files.items():
        (folder / name).write_bytes(b"".join(line + b"\n" for line in lines))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
