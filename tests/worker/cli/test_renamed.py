"""Commands name a series as the exchange does, also where it has been renamed or its id is used again."""

import csv
import io
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from contracts.policy import BUILT_IN
from handlers.preview import Assumed
from tests import messages as m
from tests.desk import Desk, raw
from tests.kafka.processes import environment
from tests.worker import renamed as r
from tests.worker.files.writers.made import lines
from worker.audit import previews
from worker.cli import main, status


@pytest.fixture
def call(tmp_path):
    def call(messages, *arguments):
        (tmp_path / "night.jsonl").write_text(lines(messages))
        command = [sys.executable, "-m", "worker", *arguments, tmp_path / "night.jsonl"]
        done = subprocess.run(command, env=environment({}), capture_output=True, encoding="utf-8")
        text = done.stdout + done.stderr
        assert "§" not in text
        return text

    return call


@pytest.mark.parametrize("command", [["run"], ["explain", "A2"]], ids=lambda x: x[0])
def test_a_wait_names_the_reused_id(call, command):
    assert re.search(r"Waiting for.*C30", call(r.WAITING, *command))


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_status_names_the_reused_id(monkeypatch, flags):
    monkeypatch.setattr(status, "with_topics", lambda *_: [(Desk(r.WAITING).engine, None)])
    text = CliRunner().invoke(main, ["status", *flags], catch_exceptions=False).output
    assert re.search(r"Waiting for.*C30", text)
    assert "§" not in text


def test_a_preview_that_is_held_names_the_reused_id(call):
    night = [*r.STATED, *m.pair(10, "C30", m.EX), m.close(m.EX), m.position("A", 11, 0, "C30", r.LATER_CUM)]
    text = call([*night, *r.LATER_PRICES, r.SECOND_SPLIT[0]], "preview")
    assert re.search(r"held.*C30", text, re.DOTALL)


def test_a_preview_has_both_ids(call):
    assert re.search(r"Old id +New id.*\n.*\n C30 +C18 .*\n C50 +C30 ", call(r.STATED[:-1], "preview"))


@pytest.mark.parametrize(("night", "ids"), [(r.STATED, ("C30", "C18")), (r.LISTED, ("C50", "C30"))])
def test_a_preview_has_the_contracts_under_the_ids_of_its_outputs(night, ids):
    found = previews.from_files([(raw(each), "test") for each in night], BUILT_IN, None, None).preview(Assumed())
    assert [found.contracts[each]["A"] for each in ids] == [10, 3]


def test_the_old_id_is_the_last_column(call):
    rows = list(csv.DictReader(io.StringIO(call(r.STATED, "run", "--format", "csv"))))
    assert list(rows[0])[-1] == "previous_series_id"
    assert {x["previous_series_id"]: x["series_id"] for x in rows if x["type"] == "series_adjusted"} == r.NEW_IDS
