"""The same counts, saved by different programs, read alike."""

import csv

import pandas as pd
import pytest

from abm.errors import InputError
from analysis.tables import sheet
from analysis.tables.reading import read_counts


def text(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n", **options})


SAVED = {
    "utf-8 with a mark": lambda table: text(table).encode("utf-8-sig"),
    "utf-16 with tabs": lambda table: text(table, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda table: text(table).encode("utf-16-be"),
    "European Excel": lambda table: text(table, sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
    "quoted decimal commas": lambda table: text(table, decimal=",").encode(),
    "thousands": lambda table: text(table).replace("1200.0", '"1,200.0"').encode(),
    "old Mac line ends": lambda table: text(table, lineterminator="\r").encode(),
    "write.table": lambda table: text(
        table, sep=" ", index=True, index_label=False, quoting=csv.QUOTE_NONNUMERIC
    ).encode(),
    "write.csv": lambda table: text(table, index=True, quoting=csv.QUOTE_NONNUMERIC).encode(),
    "titles and blanks": lambda table: (
        "Count by patch and generation\nLab 2, 2020,,,\n\n" + text(table).replace("\nBig", "\n,,,,\n\nBig")
    ).encode(),
    "capitals and spaces": lambda table: text(table.rename(columns=str.upper)).replace(",", " , ").encode(),
    "no-break spaces": lambda table: text(table).replace("Big K", "Big\u00a0K", 4).encode(),
    "other names": lambda table: text(table.set_axis(["Trt", "Rep", "Time (weeks)", "Tube", "N"], axis=1)).encode(),
    "shuffled": lambda table: text(table.sample(frac=1, random_state=1).iloc[:, ::-1]).encode(),
    "joined files": lambda table: (text(table[:20]) + "# second day\n" + text(table[20:])).encode(),
    "trailing separators": lambda table: text(table).replace("\n", ",\n").replace("count,", "count").encode(),
    "patches as P1": lambda table: text(table.assign(patch="P" + table["patch"].astype(str))).encode(),
    "scientific labels": lambda table: text(table.assign(replicate=table["replicate"].map("{:.2E}".format))).encode(),
    "full-width digits": lambda table: text(table).replace(",1,", ",１,", 1).encode(),
    "parquet": lambda table: table.to_parquet(),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_reads_alike(how, small, tmp_path):
    (tmp_path / "table").write_bytes(SAVED[how](small))
    pd.testing.assert_frame_equal(read_counts(tmp_path / "table").counts, read_counts(small).counts)


def test_a_workbook_needs_a_sheet_only_if_several_hold_tables(small, tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["counted by eye"]}).to_excel(book, sheet_name="About", index=False)
        small.to_excel(book, sheet_name="Counts", index=False, startrow=2, startcol=1)
    pd.testing.assert_frame_equal(read_counts(path).counts, read_counts(small).counts)
    with pd.ExcelWriter(path, mode="a") as book:
        small[:30].to_excel(book, sheet_name="Pilot", index=False)
    with pytest.raises(InputError, match=r"Counts, Pilot\. Choose one with sheet="):
        read_counts(path)
    assert read_counts(path, sheet="pilot").treatments == ["café"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("-3", "row 6, column count, is negative"),
        ("lots", "row 6, column count, holds 'lots', which is not a number"),
        ("1e999", "row 6, column count, holds '1e999', which is infinite"),
        ('"1,250"', "row 6, column count, holds '1,250', which could have decimals or thousands"),
        ("1,5", "row 6 has more cells than the header"),
        ('"7', "row 6: a quotation mark is never closed"),
    ],
)
def test_a_bad_cell_is_named_by_its_row_in_the_file(cell, message, tmp_path):
    path = tmp_path / "bad.csv"
    path.write_text(f"Title\nrep,gen,patch,count\n1,0,0,5\n\n1,1,0,5\n1,1,1,{cell}\n1,2,0,4\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"bad.csv: {message}"):
        read_counts(path)


@pytest.mark.parametrize(("decimal", "count"), [("point", 1250), ("comma", 1.25)])
def test_the_user_settles_a_doubtful_comma(decimal, count, tmp_path):
    (tmp_path / "table").write_text("rep;gen;patch;count\n1;0;0;1,250\n", encoding="utf-8")
    assert read_counts(tmp_path / "table", decimal=decimal).counts["count"][0] == count


@pytest.mark.parametrize(
    "content", [b"", b"rep,gen,patch,count\n", b"\x89PNG\r\n\x1a\n\0\0\0", b"PK\x03\x04x", b"PAR1x"]
)
def test_what_is_no_table_is_refused(content, tmp_path):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"table\.csv: it "):
        read_counts(tmp_path / "table.csv")


def test_a_table_past_the_limit_is_refused(small, monkeypatch):
    monkeypatch.setattr(sheet, "MOST_ROWS", len(small) - 1)
    with pytest.raises(InputError, match="the limit"):
        read_counts(small)
