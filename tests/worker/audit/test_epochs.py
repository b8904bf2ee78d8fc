"""Which release answers for an output, and what retention excuses."""

import json
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contracts import encode, journal
from contracts.journal import Entry, Kind
from handlers import Engine
from tests import messages as m
from tests.desk import raw
from worker.audit.comparison import Comparison
from worker.audit.epochs import Epoch
from worker.kafka.records import Log
from worker.runtime.release import RELEASE
from worker.runtime.snapshots import Decoder, Encoder, Header

CASH, ENTRY = Log("cash", 0), Entry(Kind.INPUT, 0, "input@0", None)


def cash_of(*messages):
    engine = Engine()
    return [each for message in messages for each in engine.submit(raw(message)) if each.type == "cash_instruction"]


def closed_out(**share):
    return [m.series(**share), *m.pair(1, **share), m.delisting("30", m.CUM, **share)]


def compared(published, *, upgraded_at, kept_from=0, earlier=(), own=()):
    """`published` fill one log from offset 0. `earlier` and `own` are what each epoch's replay gives."""
    old = Epoch(None, 0, 1, output_ends={CASH: upgraded_at})
    new = Epoch(RELEASE, 1, 2, output_starts={CASH: upgraded_at})
    comparison = Comparison(lambda _: CASH, {CASH: kept_from} if kept_from else {}, [[old, new]])
    for offset, output in list(enumerate(published))[kept_from:]:
        comparison.published(CASH, SimpleNamespace(offset=offset, timestamp=1000, value=encode(output)))
    comparison.replayed(old, ENTRY, earlier)
    comparison.replayed(new, ENTRY, own)
    return comparison.finish()


PAID = cash_of(*closed_out(), m.close())


def test_a_payment_that_todays_rules_would_have_made_sooner_is_compared_where_it_was_made():
    report = compared(PAID, upgraded_at=0, earlier=PAID, own=PAID)
    assert (report.faults, report.matched, report.not_vouched_for) == ({}, 2, {m.ABC: 2})


def test_an_earlier_releases_payment_does_not_stand_in_for_a_missing_one():
    assert compared(PAID, upgraded_at=2, own=PAID).faults == {"missing": 2}


@pytest.mark.parametrize(("kept_from", "faults"), [(2, {"missing": 2}), (3, {})])
def test_retention_excuses_an_output_only_once_it_has_passed_the_snapshot(kept_from, faults):
    assert compared(PAID, upgraded_at=2, kept_from=kept_from, own=PAID).faults == faults


def test_an_earlier_action_that_retention_has_cut_is_not_unbalanced_but_the_next_one_can_be():
    whole = cash_of(*closed_out(underlying=m.XYZ), m.close())
    assert compared([*PAID, *whole], upgraded_at=4, kept_from=1).faults == {}
    assert compared([*PAID, whole[0]], upgraded_at=3, kept_from=1).faults == {"unbalanced": 1}


def test_a_reversal_balances_what_an_earlier_release_paid_to_one_side():
    night = [m.series(), m.position("A", 1, 0), m.delisting("30", m.CUM), m.close()]
    paid, reversal = cash_of(*night, m.delisting("30", m.CUM, revision=2, status="cancelled"), m.approval("L1", 2))
    assert compared([paid], upgraded_at=1).faults == {"unbalanced": 1}
    assert compared([paid, reversal], upgraded_at=1, own=[reversal]).faults == {}
    assert compared([paid, reversal], upgraded_at=1, kept_from=1, own=[reversal]).faults == {}


@given(st.lists(st.tuples(st.binary(max_size=9), st.sampled_from([0, 1, 199_983, 199_992, 999_000])), max_size=4))
def test_a_snapshot_gives_back_its_records_from_entries_that_fit_a_kafka_record(sizes):
    records, entries = [(key, b"\n" * size) for key, size in sizes], []
    header = Header(release=RELEASE, position=7, output_ends={}, previous=None)
    encoder = Encoder(header, 0, lambda entry: entries.append(journal.encode(entry)))
    for record in records:
        encoder.add(*record)
    digest, decoder = encoder.finish(), Decoder()
    assert [record for entry in entries for record in decoder.records(journal.decode(entry))] == records
    assert (decoder.digest, max(map(len, entries)) < 256 * 1024) == (digest, True)
    assert json.loads(journal.decode(entries[0]).body)["position"] == 7

    decoder = Decoder()
    for entry in entries[:-2] + entries[-1:]:
        list(decoder.records(journal.decode(entry)))
    assert decoder.digest != digest


def test_retention_does_not_excuse_a_book_that_was_paid_after_one_whose_payments_are_still_there():
    later = cash_of(*closed_out(underlying=m.XYZ), m.close())
    both = [*PAID, *later]
    assert compared(PAID, upgraded_at=0, kept_from=1, own=both).faults == {"missing": 2}
    assert compared(both, upgraded_at=0, kept_from=3, own=both).faults == {}
