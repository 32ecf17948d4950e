"""Sheets that can be read in two ways, and refusals whose advice is followed. All data are invented."""

import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from abm.errors import InputError
from analysis import read_counts
from analysis.tables.pairs import read_pairs

TRUE = {("large", "1"): [0, 2, 4, 5, 8, 9], ("large", "2"): [0, 1, 4, 6, 7, 10], ("small", "1"): [0, 1, 1, 2, 3, 5]}
ROWS = [(*name, generation, front) for name, path in TRUE.items() for generation, front in enumerate(path)]
POSITIONS = "treatment,replicate,generation,position"
PAIRS = [(f"v{at}", 2 + at, 7 + 3 * at % 11) for at in range(8)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(header, rows, separator=","):
    """As a text editor saves it, with no quotation marks added."""
    lines = (separator.join(map(str, row)) + "\n" for row in [header.split(","), *rows])
    Path("lab.csv").write_text("".join(lines), encoding="utf-8")
    return "lab.csv"


def fronts(seen):
    return list(seen.fronts[["treatment", "replicate", "generation", "furthest"]].itertuples(index=False, name=None))


def advised(table, pattern, **options):
    """The table, read with the option that its refusal gives after these words."""
    with pytest.raises(InputError) as refusal:
        read_counts(table, **options)
    keyword, value = re.search(rf'{pattern} (\w+)="(.*?)"', str(refusal.value)).groups()
    return read_counts(table, **options, **{keyword: value})


def dated(form, start, days):
    rows = [(t, r, f"{datetime(*start) + timedelta(days=days * g):{form}}", at) for t, r, g, at in ROWS]
    return save("treatment,replicate,date,position", rows, ";")


@pytest.mark.parametrize(
    "form",
    [
        "%y-%m-%d",
        "%y/%m/%d",
        "%y.%m.%d",
        "%y-%b-%d",
        "%d/%m/%y",
        "%d-%m-%y",
        "%d-%b-%y",
        "%Y-%b-%d",
        "%Y %B %d",
        "%Y%b%d",
        "%d%b%Y",
        "%B %dth, %Y",
        "%a %d %b %Y",
        "%Y. %m. %d.",
        "%Y年%m月%d日",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y %H:%M",
    ],
)
def test_dates_whose_order_shows(form):
    seen = read_counts(dated(form, (2025, 6, 16), 7))
    assert (seen.times.tolist(), seen.warnings) == ([0, 7, 14, 21, 28, 35], ())
    assert any("2025-06-16" in note for note in seen.notes)


@pytest.mark.parametrize("form", ["%y-%m-%d", "%y/%m/%d", "%y.%m.%d", "%y-%b-%d"])
def test_a_short_year_that_could_stand_at_either_end_is_asked_about(form):
    table = dated(form, (2025, 6, 2), 5)
    assert advised(table, "year could come.* or").times.tolist() == [0, 5, 10, 15, 20, 25]
    assert read_counts(table, dates="day-first").times[1] == 5 * 365 + 1
    assert read_counts(table, dates="year-first", where="date<2025-06-10").times.tolist() == [0, 5]


@pytest.mark.parametrize("form", ["%d-%m-%y", "%d/%m/%y", "%m/%d/%y", "%d-%b-%y"])
def test_a_short_year_last_within_one_month_is_not_doubted(form):
    seen = read_counts(dated(form, (2025, 6, 2), 5))
    assert (seen.times.tolist(), seen.warnings) == ([0, 5, 10, 15, 20, 25], ())


def test_yearly_censuses_that_could_be_daily_ones_are_doubted():
    assert "--dates year-first" in read_counts(dated("%y-%m-%d", (2017, 6, 15, 12), 365.25)).warnings[0]


def test_a_condition_on_dates_takes_the_columns_order():
    assert read_counts(dated("%y-%m-%d", (2025, 6, 16), 7), where="date<=25-07-07").times.tolist() == [0, 7, 14, 21]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    ("notes", "warned"),
    [
        ({3: '"damp flour', 9: 'moved 2" left'}, True),
        ({3: '"damp', 4: 'moved 2"'}, True),
        ({3: '"damp', 9: '"dry'}, True),
        ({3: '"damp'}, True),
        ({2: "damp", 3: '"', 4: '"', 5: '"'}, False),
        ({3: '"damp,\n2 ""dead""; 3\tlost"', 9: '2" left', 10: '"odd" one', 11: '","'}, False),
    ],
)
def test_quotation_marks_swallow_no_rows(notes, warned, first, separator):
    rows = [(notes.get(at, ""), *row) if first else (*row, notes.get(at, "")) for at, row in enumerate(ROWS)]
    seen = read_counts(save(f"notes,{POSITIONS}" if first else f"{POSITIONS},notes", rows, separator))
    assert fronts(seen) == ROWS
    assert ["quotation mark in row 5" in one for one in seen.warnings] == [True] * warned


def test_dittos_for_labels_and_a_header_of_two_lines():
    rows = [('"' if g or r == "2" else t, '"' if g else r, g, at) for t, r, g, at in ROWS]
    seen = read_counts(save('treatment,replicate,generation,"position\n(mm)"', rows))
    assert (fronts(seen), seen.warnings) == (ROWS, ())


@pytest.mark.parametrize(("word", "warned"), [("instar", 0), ("age_class_", 0), ("L", 0), ("t", 1), ("photo", 1)])
def test_a_series_beside_a_column_of_fronts_is_no_row_of_patches(word, warned):
    rows = [(*row, 9 * row[2], 4 * row[2], 20 + row[2]) for row in ROWS]
    seen = read_counts(save(f"treatment,replicate,generation,furthest,{word}1,{word}2,{word}3", rows))
    assert (fronts(seen), len(seen.warnings)) == (ROWS, warned)
    assert "--patch-columns" in " ".join(seen.notes + seen.warnings)


@pytest.mark.parametrize("word", ["P", "V", "kammer"])
@pytest.mark.parametrize("front", ["furthest", "photo"])
def test_true_patches_are_read_in_silence(word, front):
    rows = [(*row, *(7 * (at <= row[3]) for at in range(12))) for row in ROWS]
    seen = read_counts(save(f"treatment,replicate,day,{front}," + ",".join(f"{word}{at}" for at in range(12)), rows))
    assert (seen.of_counts, fronts(seen), seen.warnings) == (True, ROWS, ())


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("generation,size,instar1,instar2,instar3", "instar1 to instar3 are read as patches"),
        ("generation,size,photo1,photo2,photo3", "photo1 to photo3 are read as patches"),
        ("generation,furthest,p1,p2,p3", '--position "furthest"'),
    ],
)
def test_a_series_that_is_unlike_patches_is_doubted(header, named):
    rows = [(*row, 9 + row[2], 4 * row[2], 20 + row[2]) for row in ROWS]
    assert named in " ".join(read_counts(save(f"treatment,replicate,{header}", rows)).warnings)


@pytest.mark.parametrize("header", ["adults_gen{}", "N_day{}", "week{} count", "popSize{}", "Gen {} (no. of beetles)"])
def test_counts_by_census_are_no_positions(header):
    table = save("treatment,replicate," + ",".join(map(header.format, range(6))), [(*n, *p) for n, p in TRUE.items()])
    with pytest.raises(InputError, match="look like counts"):
        read_counts(table)
    assert "look like counts" in read_counts(table, time_columns=header.format("*")).warnings[0]


@pytest.mark.parametrize("header", ["furthest_adult_gen{}", "adults_gen{} position", "week no. {}", "transfer{}"])
def test_positions_by_census_are_read_in_silence(header):
    table = save("treatment,replicate," + ",".join(map(header.format, range(6))), [(*n, *p) for n, p in TRUE.items()])
    assert (fronts(read_counts(table)), read_counts(table).warnings) == (ROWS, ())


@pytest.mark.parametrize("columns", ["adults_rep1,adults_rep2", "n_left,n_right"])
def test_counts_by_replicate_or_side_are_no_positions(columns):
    with pytest.raises(InputError, match="look like counts"):
        read_counts(save(f"day,{columns}", [(day, 30 + day, 20 + day) for day in range(4)]))


@pytest.mark.parametrize(
    ("header", "named"), [("Number of adults\nrep,gen1,gen2,gen3", "like counts"), ("rep,02.06,02.07,02.08", "no year")]
)
def test_a_title_or_headers_that_belie_the_reading_are_doubted(header, named):
    assert named in read_counts(save(header, [(1, 30, 50, 80), (2, 30, 55, 90)])).warnings[0]


def test_traps_that_are_named_like_times():
    table = save("replicate,week,T1,T2,T3", [(1, 0, 9, 0, 0), (1, 1, 9, 4, 2)])
    with pytest.raises(InputError, match=r"differ in week.*give it to generation="):
        read_counts(table)
    assert read_counts(table, generation="week").paths()[0, 1].tolist() == [0, 2]


def test_positions_beside_a_total_count_are_doubted():
    table = save(f"{POSITIONS},adults", [(*row, 30 + row[2]) for row in ROWS])
    assert "--position" in " ".join(read_counts(table).warnings)
    assert not read_counts(table, position="position").warnings


def test_a_series_for_each_side_is_not_one_of_negative_times():
    header = ",".join(f"front_{side}_day{day}" for side in ("left", "right") for day in range(1, 4))
    assert advised(save(f"replicate,{header}", [(1, 1, 2, 3, 2, 4, 6)]), "as in").paths()[0, 1].tolist() == [1, 2, 3]


@pytest.mark.parametrize("kinds", [("patch{}_f", "patch{}_m"), ("P{}", "P{} males"), ("F {}", "M {}")])
def test_two_kinds_counted_in_each_patch(kinds):
    rows = [(*row[:3], *(n * (at <= row[3]) for at in range(11) for n in (7, 5))) for row in ROWS]
    table = save("treatment,replicate,day," + ",".join(one.format(at) for at in range(11) for one in kinds), rows)
    alike = pd.DataFrame(rows, columns=["treatment", "replicate", "day", *(f"P{at // 2}" for at in range(22))])
    for source, advice, count in (
        (table, "as in", 7),
        (table, "add them up with", 12),
        (alike, "add them up with", 12),
    ):
        seen = advised(source, advice)
        assert (fronts(seen), set(seen.counts["count"]), seen.warnings) == (ROWS, {0, count}, ())


def test_a_column_with_a_space_is_advised_in_quotes():
    table = save("replicate,day,patch,live count,egg count", [(1, 0, 0, 5, 6), (1, 1, 0, 7, 8)])
    assert advised(table, "add them up with").counts["count"].tolist() == [11, 15]


@pytest.mark.parametrize("code", ["–", "…", "#DIV/0!", "n.d."])
def test_any_code_can_be_given_as_missing(code):
    assert fronts(read_counts(save(POSITIONS, [*ROWS[:-1], (*ROWS[-1][:3], code)]), missing=code)) == ROWS[:-1]


def test_a_point_that_may_mark_thousands_is_doubted():
    table = save("replicate,day,patch,count", [(1, 0, 0, 950), (1, 1, 0, "1.250"), (1, 1, 1, 20)], "\t")
    assert "--decimal comma" in read_counts(table).warnings[0]
    assert read_counts(table, decimal="comma", where="count>1,250").counts["count"].tolist() == [950, 1250, 20]


def workbook(cells, stored="<v>0</v>", pending=True):
    """With these cells changed, and this result stored for each formula. Row −1 is the header."""
    grid = [[*row, None] for row in ROWS] + [[*POSITIONS.split(","), "check"]]
    for (row, column), value in cells.items():
        grid[row][column] = value
    pd.DataFrame(grid[:-1], columns=grid[-1]).to_excel("first.xlsx", index=False)
    with zipfile.ZipFile("first.xlsx") as first, zipfile.ZipFile("lab.xlsx", "w") as book:
        for name in first.namelist():
            text = re.sub("</f>(<v ?/>|<v></v>)", f"</f>{stored}", first.read(name).decode())
            text = text.replace("<f>", '<f ca="1">')
            book.writestr(name, text if pending else text.replace('fullCalcOnLoad="1"', ""))
    return "lab.xlsx"


@pytest.mark.parametrize("stored", ["<v>0</v>", "<v/>", ""])
@pytest.mark.parametrize("cell", [(5, 3), (5, 2), (5, 1), (0, 3), (-1, 3)])
def test_a_formula_that_was_never_worked_out_is_refused(cell, stored):
    with pytest.raises(InputError, match=rf"row {cell[0] + 2},.* formula that was never worked out"):
        read_counts(workbook({cell: "=4+5"}, stored))


@pytest.mark.parametrize(
    ("cell", "stored", "pending"), [((5, 3), "<v>9</v>", True), ((6, 3), "<v>0</v>", False), ((5, 4), "<v>0</v>", True)]
)
def test_a_formula_with_a_result_or_in_an_unused_column_is_no_trouble(cell, stored, pending):
    seen = read_counts(workbook({cell: "=A1"}, stored, pending))
    assert (fronts(seen), seen.warnings) == (ROWS, ())


@pytest.mark.parametrize("header", ["vial", "", "replicate", "treatment", "notes"])
@pytest.mark.parametrize(
    "labels", [["Total"], ["Mean", "SD"], ["Sum:", "Average", "Std. Dev.", "Min", "Max"], ["Standard error"], ["SEM"]]
)
def test_summaries_are_no_closed_patches(header, labels):
    rows = [("warm", *row[1:]) for row in PAIRS] if header == "treatment" else PAIRS
    table = save(f"{header},parents,offspring", [*rows, *((label, 30, 90) for label in labels)])
    pairs = read_pairs(table, "parents", "offspring")
    assert pairs.before.tolist() == list(range(2, 10)) and "summaries: 10" in pairs.warnings[0]


def test_totals_of_pairs_in_an_index_in_each_treatment_or_with_no_label():
    table = pd.DataFrame(PAIRS, columns=["vial", "parents", "offspring"]).set_index("vial").rename_axis(None)
    summed = pd.concat([table, table.agg(["sum", "mean"])])
    grouped = pd.concat([summed.assign(treatment=name) for name in ("warm", "cold")], ignore_index=True)
    indexed = pd.concat([table, table.agg(["std"])])
    for one, groups in ((summed.reset_index(drop=True), 1), (grouped, 2), (indexed, 1)):
        pairs = read_pairs(one, "parents", "offspring")
        assert pairs.before.tolist() == list(range(2, 10)) * groups and "summaries" in pairs.warnings[0]


@pytest.mark.parametrize("label", ["", "keskiarvo"])
def test_a_last_closed_patch_with_an_odd_label_is_doubted(label):
    pairs = read_pairs(save("vial,parents,offspring", [*PAIRS, (label, 6, 12)]), "parents", "offspring")
    assert len(pairs.before) == 9 and "not numbered like the others: 10" in pairs.warnings[0]


def test_a_remark_makes_no_summary_of_a_closed_patch():
    rows = [("Total darkness", *row, "mean of two counts" * (row[1] == 9)) for row in PAIRS]
    pairs = read_pairs(save("room,vial,parents,offspring,notes", rows), "parents", "offspring")
    assert (len(pairs.before), pairs.warnings) == (8, ())


@pytest.mark.parametrize(
    "ordered",
    [
        ["4", "8", "16", "control"],
        ["-10", "−5", "-0.5", "0", "1e-05", "0.25", ".3", "0.5", "10"],
        ["0,25", "0,5", "500", "1,000"],
        ["-5 °C", "4 °C", "16 °C"],
        ["dose-4", "dose-16", "K", "K0.25", "K0.5", "k20", "K100"],
        ["4/-5", "4/-1", "4/10", "16/2"],
    ],
)
def test_treatments_that_are_numbers_sort_as_numbers(ordered):
    table = pd.DataFrame([(one, 1, g, g, 5) for one in sorted(ordered)[::-1] for g in (1, 2)])
    table.columns = ["treatment", "replicate", "generation", "patch", "count"]
    assert read_counts(table).treatments == read_counts(table, position="patch").treatments == ordered
    assert read_pairs(table, "patch", "count").treatments == ordered
