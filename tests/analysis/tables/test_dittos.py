"""Ditto marks, and quotation marks that stray into labels."""

import pytest

from abm.errors import InputError
from analysis.tables.reading import read_counts


def read(tmp_path, rows, separator=","):
    path = tmp_path / "fronts.csv"
    path.write_text(f"rep,week,front|{rows}".replace("|", "\n").replace(",", separator), encoding="utf-8")
    return read_counts(path)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("mark", ['"', '""""', "”", "ditto"])
@pytest.mark.parametrize("rows", ["A,0,0|A,1,2|~,2,4|B,0,0|B,1,1|B,2,3", "A,0,0|~,1,2|~,2,4|B,0,0|~,1,1|~,2,3"])
def test_a_ditto_is_the_label_above_it(tmp_path, rows, mark, separator):
    seen = read(tmp_path, rows.replace("~", mark), separator)
    assert seen.paths()[:, 1].tolist() == [[0, 2, 4], [0, 1, 3]] and not seen.warnings


def test_a_ditto_needs_something_above_it(tmp_path):
    with pytest.raises(InputError, match="row 2, column rep, holds a ditto"):
        read(tmp_path, '",0,0|A,1,2|A,2,4')


def test_a_stray_mark_in_a_label_is_doubted(tmp_path):
    assert "differ only in case or punctuation" in read(tmp_path, 'A,0,0|A",1,2|A,2,4').warnings[0]
