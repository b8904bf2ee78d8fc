"""The console names a series as the exchange does, also where it has been renamed or its id is used again."""

import io
import re

import pytest
from openpyxl import load_workbook

from handlers import read_policy
from tests import messages as m
from tests.console.test_pages import EVENT, client, files
from tests.desk import raw
from tests.worker import renamed as r
from worker.console.source import Files


def text_of(web, address):
    page = web.get(address)
    assert page.status_code == 200
    assert "§" not in page.text
    return " ".join(re.sub(r"<[^>]+>", " ", page.text).split())


@pytest.mark.parametrize("page", ["event", "event/notice"])
def test_an_event_has_both_ids(page):
    assert "C30 C18 2007-04-24 C50 C30 2007-04-24" in text_of(client(files(r.STATED)), f"/{page}?{EVENT}")


def test_the_workbook_has_both_ids():
    book = load_workbook(io.BytesIO(client(files(r.STATED)).get(f"/event/xlsx?{EVENT}").content))
    header, *rows = next(rows for sheet in book if "previous_series_id" in (rows := list(sheet.values))[0])
    assert {row[header.index("previous_series_id")]: row[header.index("series_id")] for row in rows} == r.NEW_IDS


@pytest.mark.parametrize("address", ["/", f"/search?q={m.ABC}", f"/event?underlying={m.ABC}&id=A2"])
def test_a_wait_names_the_reused_id(address):
    assert re.search("Waiting for.*C30", text_of(client(files(r.WAITING)), address))


def test_search_finds_a_series_by_either_id_and_never_by_its_key():
    web = client(files(r.STATED))
    assert "C50 → C30" in text_of(web, "/search?q=C50")
    found = text_of(web, "/search?q=c30")
    assert "C50 → C30" in found
    assert "C30 → C18" in found
    assert found.count("C30 is a series of") == 1
    assert "Nothing was found" in web.get("/search", params={"q": f"C30§{m.EX}"}).text


def test_a_revised_exercise_names_the_reused_id():
    night = [*r.STATED, m.exercise(series_id="C18", contracts=1), m.exercise(series_id="C30", contracts=1, revision=2)]
    assert "Series id C30" in text_of(client(files(night)), f"/event?underlying={m.ABC}&id=E1")


def test_the_notice_of_a_new_run_has_no_position_that_the_reversal_gave():
    def split(after, new_id, **fields):
        return m.action(m.split(1, after), new_series_ids={"C60": new_id}, **fields)

    book = [m.series("C60", "60", market="XCBO"), *m.pair(10, "C60")]
    night = [*book, split(2, "C30"), m.close(), split(3, "C20", revision=2), m.approval(revision=2)]
    web = client(Files([(raw(each), "test") for each in night], read_policy('[markets.XCBO]\npreset = "occ"')))
    assert "Long Short C20 A 30 0 C20 B 0 30 A preview" in text_of(web, f"/event/notice?{EVENT}")
