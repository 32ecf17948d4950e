"""Sheets as laboratories keep them. All are invented, and most are laid out from `TRUE`."""

import operator
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from abm.errors import InputError
from analysis import read_counts

# The furthest patch of each treatment and replicate, at generations 0 to 5.
TRUE = {
    ("large", "1"): [0, 2, 4, 5, 8, 9],
    ("large", "2"): [0, 1, 4, 6, 7, 10],
    ("small", "1"): [0, 1, 1, 2, 3, 5],
    ("small", "2"): [0, 0, 1, 3, 4, 4],
}
ROWS = [(*name, generation, front) for name, path in TRUE.items() for generation, front in enumerate(path)]
COUNTS = [(t, r, g, patch, 20 + patch if patch <= front else 0) for t, r, g, front in ROWS for patch in range(12)]
BY_PATCH = [(*name, p, *[20 * (p <= front) for front in path]) for name, path in TRUE.items() for p in range(12)]
LONG, POSITIONS = "treatment,replicate,generation,patch,count", "treatment,replicate,generation,position"
DATES = [date(2024, 2, 16) + timedelta(days=7 * week) for week in range(6)]
IN_DAYS = [(t, r, 7 * g, front) for t, r, g, front in ROWS]


@pytest.fixture
def read(tmp_path):
    def read(header, rows, name="lab.csv", merged=(), **options):
        if name.endswith(".csv"):
            pd.DataFrame(list(rows), columns=header.split(","), dtype=object).to_csv(tmp_path / name, index=False)
        else:
            book = openpyxl.Workbook()
            for row in [header.split(","), *rows]:
                book.active.append(row)
            for cells in merged:
                book.active.merge_cells(cells)
            book.active.title = "trial "
            book.save(tmp_path / name)
        return read_counts(tmp_path / name, **options)

    return read


def fronts(seen, columns=("treatment", "replicate", "generation", "furthest")):
    return sorted(seen.fronts.dropna(subset="furthest")[list(columns)].itertuples(index=False, name=None))


def warned(seen):
    return " ".join(seen.warnings)


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        (LONG, COUNTS, {}),
        (LONG, [row for row in COUNTS if row[4]], {}),
        (POSITIONS, ROWS, {}),
        (LONG, [("-", "-", "weeks", "no.", "adults"), *COUNTS], {}),
        (POSITIONS, [(None, None, "(weeks)", "[mm]"), *ROWS], {"name": "lab.xlsx", "sheet": "trial"}),
        ("treatment,replicate,patch,gen0,gen1,gen2,gen3,gen4,gen5", BY_PATCH, {}),
        ("treatment,replicate,patch,gen0,gen1,gen2,gen3,gen4,gen5", BY_PATCH, {"time_columns": "gen*"}),
        ("treatment,replicate,tube,X0,X1,X2,X3,X4,X5", BY_PATCH, {}),
        ("treatment,replicate," + ",".join(f"Day {g} S4" for g in range(6)), [(*n, *p) for n, p in TRUE.items()], {}),
        (f"{LONG},n", [(*row, 30) for row in COUNTS], {}),
        (
            "treatment,replicate,generation,patch,females,males",
            [(*row, 0) for row in COUNTS],
            {"count": "females,males"},
        ),
        (POSITIONS, [(t if (r, g) == ("1", 0) else None, None if g else r, g, at) for t, r, g, at in ROWS], {}),
        (
            POSITIONS,
            [(t if (r, g) == ("1", 0) else None, None if g else r, g, at) for t, r, g, at in ROWS],
            {"name": "lab.xlsx", "merged": ["A2:A13", "A14:A25", "B2:B7", "B8:B13", "B14:B19", "B20:B25"]},
        ),
    ],
)
def test_an_ordinary_sheet_gives_the_true_fronts_with_no_warning(header, rows, options, read):
    seen = read(header, rows, **options)
    assert (fronts(seen), seen.warnings) == (ROWS, ())


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (lambda day: day, "lab.xlsx"),
        *(
            (lambda day, form=form: f"{day:{form}}", "lab.csv")
            for form in ("%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%y", "%d %b %Y")
        ),
        (lambda day: (day - date(1899, 12, 30)).days, "lab.csv"),
    ],
)
def test_dates_are_days_since_the_first(written, name, read):
    seen = read("treatment,replicate,date,position", [(t, r, written(DATES[g]), at) for t, r, g, at in ROWS], name)
    assert (fronts(seen), seen.warnings) == (IN_DAYS, ())


def test_dates_that_can_be_read_two_ways_are_asked_about(read):
    table = "replicate,date,position", [(1, f"0{g + 1}/03/2024", g) for g in range(3)]
    with pytest.raises(InputError, match='dates="day-first"'):
        read(*table)
    assert read(*table, dates="day-first").times.tolist() == [0, 1, 2]
    assert read(*table, dates="month-first").times.tolist() == [0, 31, 60]


@pytest.mark.parametrize("sign", ["<", "<=", ">", ">=", "!=", "="])
def test_conditions_compare_numbers_in_long_and_wide_tables(sign, read):
    holds = getattr(operator, {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "!=": "ne", "=": "eq"}[sign])
    right, where = [row for row in ROWS if holds(row[2], 3)], f"generation{sign}3"
    assert fronts(read(POSITIONS, ROWS, where=where)) == right
    assert fronts(read("treatment,replicate,0,1,2,3,4,5", [(*n, *p) for n, p in TRUE.items()], where=where)) == right


@pytest.mark.parametrize("where", ["treatment!=smal", "treatment~small", "treatment=small,large", "treatment<3", "T=1"])
def test_a_condition_that_cannot_mean_what_it_says_is_refused(where, read):
    with pytest.raises(InputError, match="where="):
        read(POSITIONS, ROWS, where=where)


def test_a_spreadsheets_error_is_named(read):
    rows = [(*row[:4], "#DIV/0!") if row == ("large", "1", 5, 9, 29) else row for row in COUNTS]
    with pytest.raises(InputError, match="row 71, column count, holds '#DIV/0!'"):
        read(LONG, rows, "lab.xlsx")


@pytest.mark.parametrize("label", ["Total", "mean", "SD", "Grand total", "Summe"])
def test_a_summary_row_is_left_out_and_named(label, read):
    paths = [TRUE["large", "1"], TRUE["large", "2"]]
    seen = read("replicate,0,1,2,3,4,5", [(1, *paths[0]), (2, *paths[1]), (label, *np.sum(paths, axis=0))])
    assert fronts(seen) == [("all", *row[1:]) for row in ROWS[:12]]
    assert "left out as summaries: 4" in warned(seen)


@pytest.mark.parametrize(("code", "options"), [(-999, {}), (9999, {}), (-9, {}), ("nd", {"missing": "ND"})])
def test_a_code_for_a_missing_value_is_no_position(code, options, read):
    missed = ("large", "2", 3, 6)
    seen = read(POSITIONS, [(*row[:3], code) if row == missed else row for row in ROWS], **options)
    assert fronts(seen) == [row for row in ROWS if row != missed]
    assert ("row 11" in warned(seen)) != bool(options)


def test_a_constant_column_is_not_the_count(read):
    with pytest.raises(InputError, match=r"n never changes.*larvae"):
        read("treatment,replicate,generation,patch,larvae,n", [(*row, 30) for row in COUNTS])


@pytest.mark.parametrize(
    ("header", "rows", "named"),
    [
        ("treatment,replicate,generation,patch,female_count,males", [(*row, row[4] // 2) for row in COUNTS], "males"),
        (f"{LONG},y", [(*row, row[3] * 7 % 5) for row in COUNTS], "y looks like a second coordinate"),
        (f"{POSITIONS},front_left", [(*row, row[3] + 1) for row in ROWS], "front_left"),
        (LONG, [row for row in COUNTS if row[4] and (row[0] == "small" or row[3] % 3 == 0)], "treatment large"),
        (LONG, [(t, r, g, p, 9 * (abs(p - 6) <= g)) for t, r, g, p, _ in COUNTS if g and p], "centre on patch 6"),
        (LONG, [(*row[:4], 1 + row[4]) for row in COUNTS], "No front ever moves"),
    ],
)
def test_a_doubt_that_could_change_the_answer_is_a_warning(header, rows, named, read):
    assert named in warned(read(header, rows))


@pytest.mark.parametrize(("column", "slip"), [(1, "SMALL"), (1, "small."), (0, "NA"), (0, "1?"), (2, "22")])
def test_a_stray_label_is_blamed_and_not_the_origin(column, slip, read):
    rows = [[1, *row] for row in COUNTS]
    at = rows.index([1, "small", "2", 3, 1, 21])
    rows[at][column] = slip
    try:
        said = warned(read(f"block,{LONG}", rows))
    except InputError as error:
        said = str(error)
    assert f"ow {at + 2}," in said and repr(slip) in said and "origin" not in said


def test_repeats_are_not_advised_or_combined_across_populations_in_silence(read):
    rows = [(18 if t == "small" else 26, *rest) for t, *rest in COUNTS for _ in range(2)]
    with pytest.raises(InputError, match="differ in incubator"):
        read("incubator,replicate,generation,patch,count", rows)
    assert "incubator" in warned(read("incubator,replicate,generation,patch,count", rows, repeats="mean"))


def test_places_of_samples_are_not_taken_for_fronts(read):
    with pytest.raises(InputError, match='patch="distance", count="cells"'):
        read("treatment,replicate,day,distance,cells", COUNTS)


def test_the_furthest_of_several_sightings(read):
    table = "replicate,year,distance", [("coast", y, x) for y in range(6) for x in (0, 5 * y, 10 * y)]
    with pytest.raises(InputError, match='repeats="max"'):
        read(*table)
    assert fronts(read(*table, repeats="max"), ["furthest"]) == [(10 * y,) for y in range(6)]


def test_a_column_for_each_replicate(read):
    rows = [(t, g, TRUE[t, "1"][g], TRUE[t, "2"][g]) for t in ("large", "small") for g in range(6)]
    for header, options in (("rep1,rep2", {}), ("A,B", {"replicate_columns": "[AB]"})):
        seen = read(f"treatment,day,{header}", rows, **options)
        assert seen.paths()[:, 1].tolist() == list(TRUE.values())


@pytest.mark.parametrize("words", [("south", "north"), ("upstream", "downstream"), ("inland", "seaward")])
def test_any_two_words_name_the_sides(words, read):
    seen = read("treatment,side,generation,position", [(t, words[int(r) - 1], g, at) for t, r, g, at in ROWS])
    assert seen.paths().reshape(4, 6).tolist() == list(TRUE.values())


def test_patch_columns_as_r_renames_them(read):
    seen = read("replicate,generation,X.2,X.1,X0,X1,X2", [(1, 0, 0, 0, 30, 0, 0), (1, 1, 0, 4, 31, 15, 2)])
    assert seen.paths().tolist() == [[[0, 1], [0, 2]]]


def test_a_source_that_is_not_counted(read):
    seen = read(LONG, [row for row in COUNTS if row[3]], origin=0)
    assert (fronts(seen), seen.warnings, seen.replicates["extinct"].any()) == (ROWS, (), False)


@pytest.mark.parametrize(
    ("place", "origin"),
    [
        (lambda side, at: -side * at, None),
        (lambda side, at: 20 - side * at, 20),
        (lambda side, at: 20 + side * at, 20),
        (lambda side, at: side * at, None),
    ],
)
def test_coordinates_become_distances_whichever_way_the_axis_runs(place, origin, read):
    rows = [(t, "down" if r == "1" else "up", g, place(2 * int(r) - 3, at)) for t, r, g, at in ROWS]
    seen = read("treatment,side,generation,position", rows, origin=origin)
    assert seen.paths().reshape(4, 6).tolist() == list(TRUE.values())


def test_a_lone_front_toward_lower_numbers_needs_its_origin(read):
    rows = [(*row[:3], 100 - row[3]) for row in ROWS]
    assert "--origin" in warned(read(POSITIONS, rows))
    assert fronts(read(POSITIONS, rows, origin=100)) == ROWS


def test_a_column_for_each_side(read):
    rows = [(t, 1, g, TRUE[t, "1"][g], TRUE[t, "2"][g]) for t in ("large", "small") for g in range(6)]
    seen = read("treatment,replicate,day,front_left,front_right", rows)
    assert (seen.paths().reshape(4, 6).tolist(), seen.warnings) == (list(TRUE.values()), ())


@pytest.mark.parametrize("header", ["L2,L1,centre,R1,R2", "Pm2,Pm1,P0,P1,P2", "P–2,P–1,P0,P1,P2"])
def test_patch_columns_on_both_sides(header, read):
    seen = read(f"replicate,generation,{header}", [(1, 0, 0, 0, 30, 0, 0), (1, 1, 0, 4, 31, 15, 2)])
    assert (seen.paths().tolist(), seen.warnings) == ([[[0, 1], [0, 2]]], ())


def test_treatments_above_a_column_for_each_replicate(read):
    rows = [("day", "rep1", "rep2", "rep1", "rep2"), *((g, *(path[g] for path in TRUE.values())) for g in range(6))]
    seen = read(",large,,small,", rows, "lab.xlsx", ["B1:C1", "D1:E1"])
    assert fronts(seen) == [(t, f"rep{r}", g, at) for t, r, g, at in ROWS]


@pytest.mark.parametrize(
    ("header", "rows", "options", "named"),
    [
        (POSITIONS, [(t, r, (48 + g) % 52 + 1, at) for t, r, g, at in ROWS], {}, "order of the times"),
        (POSITIONS, [*ROWS[:-1], ("small", "2", 55, 4)], {}, "2 (treatment small) at 55"),
        (POSITIONS, [(*row[:3], 55) if row == ROWS[3] else row for row in ROWS], {}, "jumps to 55"),
        (LONG, [(*row[:4], 0) if row[:3] == ("large", "1", 3) else row for row in COUNTS], {}, "Nobody is found"),
        (POSITIONS, [(*row[:3], min(row[3], 4)) for row in ROWS], {}, "stop at 4"),
        (LONG, COUNTS, {"origin": 1}, "centre on patch 0"),
        (
            "treatment,replicate,start,day1,day2,day3,day4,week1",
            [(*n, *p) for n, p in TRUE.items()],
            {},
            "start, week1",
        ),
        (f"{POSITIONS},unit", [(*row, "m" if row[2] else "km") for row in ROWS], {}, "several units"),
        (POSITIONS, [*ROWS, *(("small", "both", g, g) for g in range(6))], {}, "replicate!=both"),
    ],
)
def test_what_looks_like_a_slip_is_a_warning(header, rows, options, named, read):
    assert named in warned(read(header, rows, **options))


def test_a_last_row_of_sums_under_a_long_table(read):
    seen = read(POSITIONS, [*ROWS, ("Total", 36, 60, 80)])
    assert fronts(seen) == ROWS and "summaries: 26" in warned(seen)
