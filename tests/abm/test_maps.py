"""Maps as people save them, and where their cells lie."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import patchwave as pw
from abm import InputError, Scenario, load_scenario
from abm.scenario.map_doubts import map_doubts
from abm.scenario.model import storable
from analysis.engines import simulate

VALUES = np.array([[1, 0.5, np.nan, 2], [0, 1, 1, 0.25], [1, 1, 3, 1]])
ESRI = "ncols 4\nnrows 3\nxllcorner 10.5\nyllcorner -3\ncellsize 30\n"
SAVED = {
    "spreadsheet": "1,0.5,,2\n0,1,1,0.25\n1,1,3,1\n",
    "windows, with spare cells": "\ufeff1,0.5,#N/A,2,,\r\n0,1,1,0.25,,\r\n1,1,3,1,,\r\n,,,,,\r\n",
    "decimal commas": "1;0,5;;2\n0;1;1;0,25\n1;1;3;1",
    "tabs": "1\t0.5\tNaN\t2\n0\t1\t1\t0.25\n1\t1\t3\t1\n\n",
    "blank lines": "1,0.5,,2\r\r\n0,1,1,0.25\r\r\n1,1,3,1\r\r\n",
    "commas and spaces": "1, 0.5, NA, 2\n0, 1, 1, 0.25\n1, 1, 3, 1",
    "write.csv": '"","V1","V2","V3","V4"\n"1",1,0.5,NA,2\n"2",0,1,1,0.25\n"3",1,1,3,1\n',
    "write.csv without row names": '"V1","V2","V3","V4"\n1,0.5,NA,2\n0,1,1,0.25\n1,1,3,1\n',
    "write.table": '"V1" "V2" "V3" "V4"\n"1" 1 0.5 NA 2\n"2" 0 1 1 0.25\n"3" 1 1 3 1\n',
    "pandas": ",0,1,2,3\n0,1.0,0.5,,2.0\n1,0.0,1.0,1.0,0.25\n2,1.0,1.0,3.0,1.0\n",
    "write.table without a header": '"7" 1 0.5 NA 2\n"3" 0 1 1 0.25\n"5" 1 1 3 1\n',
    "a title": "Habitat; north,,,\n1,0.5,,2\n0,1,1,0.25\n1,1,3,1\n",
    "a title above names": "Habitat map\n,,,,\nplot,A,B,C,D\nrow 1,1,0.5,,2\nrow 2,0,1,1,0.25\nrow 3,1,1,3,1\n",
    "a title of three words": "The north field\n1 0.5 NA 2\n0 1 1 0.25\n1 1 3 1\n",
    "percent signs and logicals": "100%,50%,,200%\nFALSE,TRUE,TRUE,25 %\n1,1,3,1\n",
    "pandas, saved again": "Habitat\n,,,,,\n,0,1,2,3,\n0,1,0.5,,2,\n1,0,1,1,0.25,\n2,1,1,3,1,\n,,,,,\n",
    "savetxt": "# invented\n1e0 5e-1 nan 2e0\n0 1 1 0.25\n1 1 3 1\n",
    "esri": ESRI + "NODATA_value -9999\n 1 0.5 -9999 2\n 0 1 1 0.25\n 1 1 3 1\n",
    "qgis floats": ESRI.upper()
    + "NODATA_VALUE -3.4028234663852885981e+38\n1 0.5 -3.402823e+38 2 0 1\n1 0.25 1 1 3 1\n",
    "esri, no data above 0": ESRI + "NODATA_value 255\n1 0.5 255 2\n0 1 1 0.25\n1 1 3 1\n",
}
SCENARIO = """generations = 1
engine = "meanfield"
landscape.capacity = 10
start = {kind = "block", density = 1, half_width = 9, cell = [1, 0]}
growth = {kind = "linear", rate = 1}
dispersal.propensity = 0
factor.land = {of = "births", kind = "map", file = "maps/land.csv"}
"""


@pytest.fixture
def mapped(tmp_path):
    def load(text, settings=None):
        (tmp_path / "maps").mkdir(exist_ok=True)
        (tmp_path / "maps/land.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        (tmp_path / "s.toml").write_text(SCENARIO)
        return load_scenario(tmp_path / "s.toml", settings)

    return load


@pytest.mark.parametrize("text", [*SAVED.values(), SAVED["tabs"].encode("utf-16")], ids=[*SAVED, "utf-16"])
def test_a_map_is_read_as_it_was_saved(text, mapped):
    scenario = mapped(text)
    assert scenario.landscape.patches == (4, 3)
    np.testing.assert_array_equal(scenario.maps["maps/land.csv"].cells, VALUES)
    assert not map_doubts(scenario)


def test_a_coast_of_empty_cells_is_kept(mapped):
    assert mapped(",,,\n,1,1,\n,,,\n", {"start.cell": [1, 1]}).landscape.patches == (4, 3)


def test_the_top_row_comes_first_and_the_release_is_the_origin(mapped):
    counts = simulate(mapped(SAVED["esri"]), range(1), (0, 0), "counts").counts
    _, generation, x, y = counts.cells()
    found = {(x, y): n for g, x, y, n in zip(generation, x, y, counts.values[:, 0], strict=True) if g}
    assert found == {(column - 1, -row): value for (row, column), value in np.ndenumerate(np.nan_to_num(VALUES))}


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("1,1,1\n1,1\n1,1,1", {}, "the row on line 2 has 2 cells, and most have 3"),
        ("1,1\n1,-9999", {}, r"cell \[1, 1\] \(line 2, number 2\) is -9999"),
        ("1,1\nl,1", {}, r"cell \[0, 1\] \(line 2, number 1\) is 'l'"),
        ("1,o\n1,1", {}, r"cell \[1, 0\] \(line 1, number 2\) is 'o'"),
        ("1,inf\n1,1", {}, r"cell \[1, 0\]"),
        (ESRI + "1 1 1 1\n1 1 1\n1 1 1 1", {}, "line 7 has 3 cells, but ncols is 4"),
        (ESRI + "1 1 1 1\n1 1 1 1", {}, "2 rows, but nrows is 3"),
        ("0,1,2,3\n1,1,1,1\n1,0,1,1", {}, "as if it numbered the columns"),
        ("1,1,1\n2,1,1\n3,0,1\n4,1,1", {}, "as if it numbered the rows"),
        ("\n".join(f"{x} {y} 1" for x in (5, 15, 25) for y in (5, 15, 25)), {}, "lists points"),
        (b"PK\x03\x04", {}, "not a text file"),
        ("ncols 3000\nnrows 3000\n1", {}, "9,000,000 cells, and the limit is 4,000,000"),
        ("-,-,-\n1,1,1\n1,0,1", {}, r"cell \[0, 0\] .* is '-'"),
        ("0.5,1\n0.2,1,1\n0.3,1,1", {}, "line 1 has 2 cells"),
        ("", {}, "no numbers"),
        (SAVED["esri"], {"start.cell": [2, 0]}, r"cell \[2, 0\], where factor.land has no data"),
        (SAVED["esri"], {"landscape.patches": [3, 4]}, r"4 columns and 3 rows, but landscape.patches is \[3, 4\]"),
        (SAVED["esri"], {"factor.land.file": "absent.csv"}, "factor.land.file: absent.csv: it cannot be read"),
        ("1,1", {"factor.z": {"of": "births", "kind": "zone", "from": 0.2, "to": 0.8}}, "holds no patch"),
        (SAVED["esri"], {"engine": "ide"}, "is a map, and has two dimensions"),
    ],
)
def test_a_bad_map_is_refused_with_its_place(text, settings, words, mapped):
    with pytest.raises(InputError, match=words):
        mapped(text, settings)


def test_a_stored_scenario_needs_no_file_and_a_new_file_is_read(mapped, tmp_path):
    scenario = mapped(SAVED["spreadsheet"])
    (tmp_path / "maps/land.csv").unlink()
    assert Scenario.from_dict(json.loads(json.dumps(storable(scenario.to_dict()), allow_nan=False))) == scenario
    (tmp_path / "again.toml").write_text(scenario.to_toml())
    assert load_scenario(tmp_path / "again.toml") == scenario
    (tmp_path / "other.csv").write_text("1,1\n")
    other = scenario.with_settings({"factor.land.file": str(tmp_path / "other.csv")})
    assert other.landscape.patches == (2, 1) and len(other.maps) == 1


HABITAT = pd.DataFrame([[1, 1, 0, 0, 1], [1, 0.5, 0, 1, 1], [1, 1, 1, 1, 0], [0, 1, 1, 1, 1]])
NAMED = {
    "from 0": HABITAT,
    "backwards": HABITAT.set_axis([3, 2, 1, 0]).set_axis([4, 3, 2, 1, 0], axis=1),
    "cropped": HABITAT.set_axis(range(5, 9)).set_axis(range(10, 15), axis=1),
    "unsorted": HABITAT.set_axis([7, 2, 30, 4]).set_axis([1, 10, 11, 2, 3], axis=1),
    "metres": HABITAT.set_axis(6.1e6 - 30 * np.arange(4)).set_axis(5e5 + 30 * np.arange(5), axis=1),
    "centres": HABITAT.set_axis(3.5 - np.arange(4)).set_axis(np.arange(5) - 2.5, axis=1),
}
POINTS = HABITAT.stack().reset_index()
ANY_TARGET = {"growth.kind": "beverton-holt", "growth.rate": 2, "dispersal.kernel": {"kind": "normal", "variance": 1}}
BARE = {"header": False, "index": False}


def cells_of(scenario):
    (grid,) = scenario.maps.values()
    return grid.cells.tolist()


@pytest.mark.parametrize("name", NAMED)
def test_numbers_that_name_rows_and_columns_are_no_habitat(name, mapped):
    frame = NAMED[name]
    for options in ({}, {"index_label": "row"}, {"index_label": False, "sep": " "}, {"sep": ";"}):
        scenario = mapped(frame.to_csv(**options))
        assert cells_of(scenario) == HABITAT.to_numpy().tolist() and not map_doubts(scenario)
    assert cells_of(mapped(frame.add_prefix("V").to_csv(index_label="plot"))) == HABITAT.to_numpy().tolist()
    for options in ({"header": False}, {"index": False}, {"index_label": "0"}):
        with pytest.raises(InputError, match="as if it numbered"):
            mapped(frame.to_csv(**options))
    with pytest.raises(InputError, match="as if it numbered the rows"):
        mapped(frame.add_prefix("V").reset_index().to_csv())


@pytest.mark.parametrize(
    "text",
    [
        POINTS.to_csv(**BARE),
        POINTS.to_csv(),
        POINTS.to_csv(index=False, header=["Var1", "Var2", "value"]),
        POINTS[POINTS[0] > 0].to_csv(**BARE),
        POINTS.sample(frac=0.8, random_state=1).to_csv(**BARE),
        POINTS.iloc[:, [2, 0, 1]].assign(more=0.3).to_csv(**BARE),
        "a,b,c\n14.2,61.7,0.5\n14.9,61.1,1\n13.3,60.4,0.2\n15.1,61.3,1",
        "site,Easting,Northing,quality\nA,0.2,0.7,1\nB,0.4,0.1,1",
    ],
    ids=["bare", "indexed", "melted", "gaps", "shuffled", "two values", "scattered", "sites"],
)
def test_a_list_of_points_is_no_map(text, mapped):
    with pytest.raises(InputError, match="lists points"):
        mapped(text)


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(1).integers(0, 3, (30, 3)),
        np.random.default_rng(1).random((12, 3)).round(1),
        np.add.outer(range(6), range(8)),
        np.tile(np.linspace(0, 1, 9), (7, 1)),
        [[2, 1, 0], [1, 1, 2], [0, 2, 1]],
    ],
    ids=["0, 1 and 2", "narrow", "a slope", "a gradient", "small"],
)
def test_values_that_resemble_names_are_read(values, mapped):
    assert cells_of(mapped(pd.DataFrame(values).to_csv(**BARE))) == np.asarray(values).tolist()


@pytest.mark.parametrize("rows", [[[0, 1, 2], [1, 1, 2], [2, 0, 1]], POINTS.to_numpy().tolist()])
def test_a_refusal_says_how_to_read_every_cell(rows, mapped):
    text = pd.DataFrame(rows).to_csv(**BARE)
    with pytest.raises(InputError) as refusal:
        mapped(text)
    header = "\n".join(re.findall(r'"(n\w+ \d+)"', str(refusal.value)))
    assert cells_of(mapped(f"{header}\n{text}")) == rows


def test_empty_cells_that_are_left_out_are_named_and_stored(mapped):
    scenario = mapped("1,1,\n1,0,\n,,\n")
    assert scenario.landscape.patches == (2, 2)
    assert "at the bottom and on the right" in map_doubts(scenario)[0]
    assert map_doubts(Scenario.from_dict(storable(scenario.to_dict()))) == map_doubts(scenario)
    assert (
        mapped("1,1,NA\n1,0,NA\n").landscape.patches == mapped(",0,1,2\n0,1,1,\n1,1,0,\n").landscape.patches == (3, 2)
    )


def test_a_comma_that_may_mark_thousands_is_doubted(mapped):
    assert "1,500 was read as 1.5" in map_doubts(mapped('"1,500",1\n1,1\n'))[0]
    assert not map_doubts(mapped("1,500;0,125\n1;1\n"))


def test_a_title_does_not_pass_for_the_header_of_named_rows(mapped):
    assert cells_of(mapped("Habitat map\n1 1 1\n0 1 1\n")) == [[1, 1, 1], [0, 1, 1]]


def given(array):
    return pw.load("island", {"maps": {"mine": array}, "factor.habitat.file": "mine", "start.cell": [1, 0]})


@pytest.mark.parametrize(
    "array",
    [
        pd.DataFrame(VALUES),
        pd.DataFrame(VALUES, index=[30, 20, 10], columns=list("0123")),
        pd.DataFrame(VALUES).convert_dtypes(),
        pd.DataFrame(VALUES).convert_dtypes().to_numpy(),
        np.ma.masked_equal(np.nan_to_num(VALUES, nan=255), 255)[None],
    ],
    ids=["frame", "named", "nullable", "objects", "masked band"],
)
def test_an_array_keeps_its_values(array):
    np.testing.assert_array_equal(cells_of(given(array)), VALUES)
    assert not map_doubts(given(array))


def test_true_is_habitat():
    for flags in (VALUES > 0, pd.DataFrame(VALUES > 0), pd.DataFrame(VALUES > 0, dtype="boolean")):
        assert cells_of(given(flags)) == (VALUES > 0).astype(int).tolist()


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (HABITAT.reset_index(names="Unnamed: 0"), "index_col=0"),
        (HABITAT.set_axis(["1", "1.1", "0", "0.1", "1.2"], axis=1), "header=None"),
        (NAMED["cropped"].reset_index(names="plot"), "as if it numbered the rows"),
        (POINTS, "lists points"),
        (HABITAT.assign(cover="wood"), r"cell \[5, 0\] .* is 'wood'"),
        (HABITAT.to_dict("list"), "two dimensions"),
        ("101", "two dimensions"),
        (np.ones((3, 4, 4)), "two dimensions"),
    ],
)
def test_what_is_no_grid_is_refused_in_python(array, words):
    with pytest.raises(InputError, match=f'maps."mine": .*{words}'):
        given(array)


def test_an_array_that_no_factor_uses_is_refused():
    with pytest.raises(InputError, match="used by no factor"):
        pw.load("island", {"maps": {"mine": VALUES}})


def test_a_grid_in_degrees_has_no_square_cells(mapped, tmp_path):
    def grid(south, size="cellsize 0.01"):
        return f"ncols 2\nnrows 2\nxllcorner 10\nyllcorner {south}\n{size}\n1 1\n1 1\n"

    assert "0.50 times as wide" in map_doubts(mapped(grid(60)))[0]
    named = HABITAT.set_axis(60 - np.arange(4) / 100).set_axis(10 + np.arange(5) / 100, axis=1)
    assert "degrees" in map_doubts(mapped(named.to_csv()))[0]
    assert not map_doubts(mapped(grid(60, "cellsize 30")))
    degrees = 'GEOGCS["GCS_WGS_1984",UNIT["Degree",0.0174532925199433]]'
    (tmp_path / "maps/land.prj").write_text(degrees)
    with pytest.raises(InputError, match=r"in degrees.* 0\.50 times as wide"):
        mapped(grid(-60))
    assert not map_doubts(mapped(grid(0))) and not map_doubts(mapped(grid(60, "dx 0.02\ndy 0.01")))
    (tmp_path / "maps/land.prj").write_text(f'PROJCS["plot",{degrees},UNIT["Meter",1.0]]')
    assert not map_doubts(mapped(grid(60)))


@pytest.mark.parametrize("target", ["births", "capacity", "propensity", "kernel", "survival"])
def test_values_that_are_no_multipliers_are_doubted(target, mapped):
    def doubts(text):
        return " ".join(map_doubts(mapped(text, {**ANY_TARGET, "factor.land.of": target})))

    assert "percentages" in doubts("80,100\n35.5,80")
    assert "classes" in doubts("1,3\n4,2\n3,1")
    assert "fills 2 of its cells" in doubts("1,0.5\n255,255")
    assert not doubts("1,0.5\n0,1")
    assert bool(doubts("1,2\n0,1")) == (target == "survival")


def test_a_map_may_give_the_capacities_themselves(mapped):
    assert not map_doubts(
        mapped("80,100\n35,80", {**ANY_TARGET, "factor.land.of": "capacity", "landscape.capacity": 1})
    )


def test_a_swept_map_is_doubted_in_python_in_the_shell_and_in_the_report(mapped, patchwave, tmp_path):
    (tmp_path / "percent.csv").write_text("80,100\n35,80")
    scenario = mapped("1,1\n1,1", {"sweep.factor.land.file": ["maps/land.csv", "percent.csv"]})
    words = "percent.csv: It multiplies births by up to 100"
    with pytest.warns(pw.Doubt) as said:
        pw.run(scenario, workers=1, progress=False)
    assert sum(words in str(one.message) for one in said) == 1
    (tmp_path / "swept.toml").write_text(scenario.to_toml())
    assert patchwave("run", "swept.toml", "--workers", 1, "-o", "out").stderr.count(words) == 1
    assert words in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def pivoted(x=(0, 30, 60, 90, 120), y=(6000090, 6000060, 6000030, 6000000), name="y"):
    points = HABITAT.set_axis(list(y)).set_axis(list(x), axis=1).stack().rename_axis([name, "x"]).reset_index(name="v")
    return points.pivot(index=name, columns="x", values="v")


@pytest.mark.parametrize("name", ["y", "Northing", "lat", "utm_y"])
def test_a_pivot_has_north_at_the_top(name, mapped):
    for frame in (pivoted(name=name), pivoted(name=name, y=(3, 2, 1, 0)).sort_index(ascending=False)):
        for scenario in (given(frame), mapped(frame.to_csv())):
            assert cells_of(scenario) == HABITAT.to_numpy().tolist() and not map_doubts(scenario)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (pivoted().rename_axis(None), "upside down"),
        (pivoted(y=(3, 2, 1, 0)), "upside down"),
        (pivoted(x=(0, 60, 90, 120, 150)), "columns lie from 30 to 60 apart"),
        (pivoted(y=(400, 340, 310, 280)), "rows lie from 30 to 60 apart"),
        (pivoted(x=(0, 60, 120, 180, 240)), "60 wide and 30 high"),
        (pivoted().T, "Transpose"),
    ],
)
def test_coordinates_that_contradict_the_grid_raise_a_doubt(frame, words, mapped):
    for scenario in (given(frame), mapped(frame.to_csv())):
        (doubt,) = map_doubts(scenario)
        assert words in doubt


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("10.5", "10.6", ""), ("cellsize 30", "cellsize 1000", "measure 1000"), ("10.5", "40.5", "other ground")],
)
def test_two_rasters_must_cover_the_same_ground(old, new, words, mapped, tmp_path):
    (tmp_path / "other.asc").write_text(SAVED["esri"].replace(old, new))
    scenario = mapped(SAVED["esri"], {"factor.other": {"of": "births", "kind": "map", "file": "other.asc"}})
    doubts = map_doubts(scenario)
    assert len(doubts) == bool(words) and words in "".join(doubts)
    assert map_doubts(Scenario.from_dict(storable(scenario.to_dict()))) == doubts


def test_a_spacing_must_be_the_cell_size(mapped):
    doubted = [bool(map_doubts(mapped(SAVED["esri"], {"landscape.spacing": one}))) for one in (1, 30, 0.03, 100)]
    assert doubted == [False, False, False, True]


def test_a_first_map_sizes_a_landscape_that_has_no_size(plain):
    settings = {"maps": {"mine": np.ones((3, 4))}, "factor.land": {"of": "births", "kind": "map", "file": "mine"}}
    assert plain().with_settings(settings).landscape.patches == (4, 3)
    with pytest.raises(InputError, match="the map sets the size"):
        plain(landscape__patches=20).with_settings(settings)
