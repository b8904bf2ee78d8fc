"""Writes what a worker would store for one night: `python -m tests.stored.write FOLDER`.

Run it once for each new format version. A sample that is written never changes.
"""

import json
import sys
from datetime import date
from pathlib import Path

from contracts import encode, journal
from contracts.journal import Entry, Kind
from handlers import Engine, read_policy
from tests import messages as m
from tests.desk import raw
from worker import replay
from worker.checkpoints import PartitionCheckpoint, SequencerCheckpoint

AMSTERDAM, PARIS, TAKEN, WAITING = ({"underlying": f"NL00EXDT00{number}"} for number in (13, 21, 39, 47))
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
    m.close(),
    *m.pair(8, date=m.EX),
    m.exercise(),
    m.exercise(date=m.EX, **WAITING),
    m.position("A", 1, 0, "LATER", m.EX),
    b"{",
    None,
]


def entries():
    policy = read_policy('[markets.XAMS]\nlot_method = "uniform"')
    yield Entry(Kind.POLICY, 1177358400000, "policy", policy.model_dump_json().encode())
    yield Entry(Kind.TIMER_CLOSE, 1177358400000, "timer", raw(m.close("2007-04-20")))
    yield Entry(Kind.FUTURE_CLOSE, 1177358400000, "exdate.reference-data/1@0", raw(m.close("2070-04-23")))
    for offset, message in enumerate(NIGHT):
        kind = Kind.CLOSE if isinstance(message, dict) and message["type"] == "day_closed" else Kind.INPUT
        yield Entry(kind, 1177358400000 + offset, f"exdate.reference-data/0@{offset}", raw(message))


def write(folder):
    folder.mkdir()
    engine, written = Engine(stored=True), list(entries())
    outputs = [o for entry in written for batch in replay.apply(engine, entry, True, print) for o in batch]
    sequencer = SequencerCheckpoint(
        partitions=1, positions=[("exdate.reference-data", 0, len(NIGHT))], policy_digest="", closed=date(2007, 4, 23)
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
