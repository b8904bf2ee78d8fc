import re

from tests.manual import ROOT, examples

PAGE = "docs/spreadsheets.md"


async def test_an_mt564_and_a_french_csv_give_the_adjusted_series(site, tmp_path):
    book, close = examples(PAGE, "csv")
    files = {"book.csv": book, "dividend.fin": examples(PAGE, "swift")[0], "close.csv": close}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="cp1252", newline="\r\n")
    await site.create_topics(2)
    site.start_worker()
    site.command(*(tmp_path / word if word in files else word for word in examples(PAGE, "sh")[0].split()[1:]))
    outputs = await site.outputs("adjusted-series", "dead-letters")
    found = [tuple(output.get(name) for name in ("series_id", "ratio", "strike", "lot_size")) for output in outputs]
    # 60 and 52.50 times 0.75 / 0.90, and 100 divided by it.
    assert found == [("TO-C-60", "0.83333", "50.00", "120"), ("TO-P-52", "0.83333", "43.75", "120")]
    assert found == re.findall(r"^\| (TO-\S+) \| (\S+) \| (\S+) \| (\S+) \|$", (ROOT / PAGE).read_text(), re.MULTILINE)
