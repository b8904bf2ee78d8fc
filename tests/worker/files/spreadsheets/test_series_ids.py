"""The columns `replaces` and `new_series_ids`, under their own headings and through a mapping."""

import pytest

from tests import messages as m
from tests.desk import Desk
from tests.worker import renamed as r
from tests.worker.files.mappings.calls import saved
from worker.files.inputs import read_inputs
from worker.files.mappings.load import load_mappings
from worker.files.reading import Reading

SERIES = "Underlying,Series ID,Product Code,Market,Kind,Expiry,Strike,Lot Size,Currency,{}\n"
SERIES += f"{m.ABC},N1,ABC,XPAR,call,2013-12-20,30.05,167,EUR,{{}}\n"
ACTION = f'Underlying,ID,Ex Date,Kind,Before,After,{{}}\n{m.ABC},A1,{m.EX},split,3,5,"{{}}"\n'


def read(folder, text, own=None):
    """`own` is the type, the field, and the heading that a mapping gives it."""
    reading = Reading()
    if own:
        kind, field, heading = own
        headings = text.partition("\n")[0].split(",")[:-1]
        columns = {each.lower().replace(" ", "_"): each for each in headings} | {field: heading}
        mapping = f'type = "{kind}"\n[columns]\n' + "".join(f'{name} = "{each}"\n' for name, each in columns.items())
        reading = Reading(mappings=load_mappings([str(saved(folder, "a.toml", mapping))], {}, None))
    return [raw for raw, _ in read_inputs([saved(folder, "a.csv", text)], reading=reading, progress=False)]


def renamed(rows):
    desk = Desk(r.BOOK, rows, m.close())
    return {x["previous"].get("series_id"): x["series_id"] for x in desk.of("series_adjusted")}


@pytest.mark.parametrize("own", [None, ("series", "replaces", "Old Symbol")], ids=["plain", "mapped"])
def test_replaces_brings_the_positions_along(tmp_path, own):
    rows = read(tmp_path, SERIES.format(own[2] if own else "Replaces", "C50"), own)
    desk = Desk(r.BOOK, r.split(), m.close(), rows, m.delisting("40.05"), m.close("2013-02-01"))
    # Ten contracts x 167 x (40.05 - 30.05)
    assert desk.of("cash_instruction", "amount", account="A", series_id="N1") == ["16700.00"]


@pytest.mark.parametrize("cell", ["", "-", "N/A"])
def test_a_series_may_replace_nothing(tmp_path, cell):
    (row,) = read(tmp_path, SERIES.format("Replaces", cell))
    assert b'"N1"' in row
    assert b"replaces" not in row


@pytest.mark.parametrize(
    "cell",
    ["C50=C30; C30=C18", "C50 -> C30\nC30 => C18", "C50 → C30 | C30:C18;", '{""C50"": ""C30"", ""C30"": ""C18""}'],
)
def test_new_series_ids(tmp_path, cell):
    assert renamed(read(tmp_path, ACTION.format("New Series IDs", cell))) == r.NEW_IDS


def test_new_series_ids_through_a_mapping(tmp_path):
    own = "corporate_action", "new_series_ids", "Symbols"
    assert renamed(read(tmp_path, ACTION.format("Symbols", "C50=C30; C30=C18"), own)) == r.NEW_IDS


def test_an_id_may_have_a_colon(tmp_path):
    (row,) = read(tmp_path, ACTION.format("new_series_ids", "NSE:C50=NSE:C30"))
    assert b'{"NSE:C50":"NSE:C30"}' in row


@pytest.mark.parametrize("cell", ["C50=C30, C30=C18", "C50=C30; C50=C18", "C50", "C50="])
def test_a_cell_that_is_no_list_of_pairs_is_rejected(tmp_path, cell):
    (detail,) = Desk(read(tmp_path, ACTION.format("new_series_ids", cell))).of("rejection", "detail")
    assert "must be written as ABC-C100=ABC-C50" in detail
