"""Maps as people save them, and where their cells lie."""

import json

import numpy as np
import pytest

from abm import InputError, Scenario, load_scenario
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
        (b"II*\0\x08\0", {}, "not a text file"),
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
