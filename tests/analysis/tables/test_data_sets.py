"""A data set's file, and the readers of assays. All data are invented."""

import numpy as np
import pandas as pd
import pytest

from abm.errors import InputError
from analysis.tables.datasets import read_data_set
from analysis.tables.reading import read_counts

SPREAD = "treatment,replicate,generation,patch,adults2\n" + "".join(
    f"{group},{one},{time},{patch},{(9 + one + 3 * (group == 'B')) * (patch <= time)}\n"
    for group in "AB"
    for one in (1, 2)
    for time in range(3)
    for patch in range(4)
)
CLOSED = [[5, 11, 20], [40, np.nan, 52]]
MOVES = [[6, 3, 1], [12, 0, 2]]


@pytest.fixture
def data_set(tmp_path):
    def write(text, **files):
        (tmp_path / "lab").mkdir(exist_ok=True)
        for name, content in {"spread": SPREAD, **files}.items():
            (tmp_path / "lab" / f"{name}.csv").write_text(content, encoding="utf-8")
        (path := tmp_path / "lab/set.toml").write_text(text, encoding="utf-8")
        return path

    return write


def assay(data_set, kind, table, keys=""):
    return read_data_set(data_set(f'[table.mine]\nkind = "{kind}"\nfile = "a.csv"\n{keys}', a=table)).assays[0]


def grid(seen, across):
    return seen.counts.pivot(index="replicate", columns=across, values="count").to_numpy()


def test_a_command_takes_the_only_table_of_spread_with_its_keywords(data_set, patchwave):
    text = '[table.main]\nfile = "spread.csv"\ncount = "adults2"\nwhere = { treatment = "B" }\n'
    path = data_set(text + '[table.other]\nkind = "closed"\nfile = "spread.csv"\n')
    assert read_counts(path).treatments == ["B"]
    fewer = read_counts(path, where={"generation<=": 1})
    assert (fewer.treatments, fewer.times.tolist()) == (["B"], [0, 1])
    path = data_set(text + text.replace("main", "second").replace('"B"', '"A"'))
    assert "Choose one with --table" in patchwave("counts", path).stderr
    assert "A (2)" in patchwave("counts", path, "--table", "second").stdout


def test_results_are_not_taken_for_those_of_a_changed_file(data_set, patchwave):
    text = '[table.main]\nfile = "spread.csv"\ncount = "adults2"\n'
    assert patchwave("counts", data_set(text), "-o", "out").returncode == 0
    assert "--force" in patchwave("counts", data_set(text, spread=SPREAD.replace("10", "8")), "-o", "out").stderr


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("replicate,generation,count\n1,0,5\n1,1,11\n1,2,20\n2,0,40\n2,1,NA\n2,2,52\n", ""),
        ("vial;gen;beetles\na;1;5\n;2;11\n;3;20\nb;1;40\n;2;\n;3;52\nTotal;;128\n", 'count = "beetles"'),
        ("Closed boxes\n\nbox,gen0,gen1,gen2\n1,5,11,20\n2,40,,52\n", ""),
        ("box,count_0,count_1,count_2\n1,5,11,20\n2,40,,52\n", 'time_columns = "count_*"'),
        ("generation,rep1,rep2\n0,5,40\n1,11,\n2,20,52\n", ""),
    ],
)
def test_closed_patches_in_each_layout(data_set, table, keys):
    seen = assay(data_set, "closed", table, keys).seen
    np.testing.assert_array_equal(grid(seen, "generation"), CLOSED)
    assert seen.elapsed.tolist() == [0, 1, 2] and seen.treatments == ["mine"]


@pytest.mark.parametrize(
    ("table", "keys", "released"),
    [
        ("replicate,patch,count\n1,0,6\n1,1,3\n1,2,1\n2,0,12\n2,1,0\n2,2,2\n", "", [10, 14]),
        ("replicate,released,patch,count\n1,10,1,6\n1,,2,3\n1,,3,1\n2,20,1,12\n2,,2,0\n2,,3,2\n", "", [10, 20]),
        ("replicate,n,P1,P2,P3\n1,10,6,3,1\n2,20,12,0,2\nMean,15,9,1.5,1.5\n", 'released = "n"', [10, 20]),
        ("patch,rep1,rep2\n0,6,12\n1,3,0\n2,1,2\n", "", [10, 14]),
    ],
)
def test_releases_in_each_layout(data_set, table, keys, released):
    found = assay(data_set, "dispersal", table, keys)
    assert grid(found.seen, "patch").tolist() == MOVES and found.released.tolist() == released
    assert found.lost == sum(released) - 24 and found.seen.walls[:, 1].tolist() == [2, 2]


def test_pairs_keep_the_patches_of_either_species(data_set):
    keys = 'before = "a"\nafter = "b"\ncompetitor_before = "c"\ncompetitor_after = "d"'
    counts = assay(data_set, "pairs", "a,b,c,d\n4,9,0,0\n0,0,5,12\n0,0,0,0\n3,4,3,5\n", keys).seen.counts
    assert counts[["count", "competitor"]].to_numpy().T.tolist() == [[4, 9, 0, 0, 3, 4], [0, 0, 5, 12, 3, 5]]


def test_tables_of_spread_keep_their_own_counts_blocks_and_settings(data_set):
    later = (
        pd.read_csv(data_set("").with_name("spread.csv")).query("treatment == 'A'").eval("generation = 2 * generation")
    )
    text = '[table.one]\nfile = "spread.csv"\ncount = "adults2"\n[table.two]\nfile = "later.csv"\ncount = "adults2"\n'
    data = read_data_set(data_set(text + "set.protocol.harvest = 0.5", later=later.to_csv(index=False)))
    assert data.tables == {"one/A": "one", "one/B": "one", "two/A": "two"}
    assert data.settings == {"two/A": {"protocol.harvest": 0.5}} and data.spread.replicates["block"].nunique() == 2
    last = data.spread.fronts.groupby("treatment", observed=True)[["generation", "furthest"]].max()
    assert last.to_numpy().tolist() == [[2, 2], [2, 2], [4, 2]] and not data.spread.missing.any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[table]\nfile = 'spread.csv'", "each table needs a name"),
        ("[tables.a]\nfile = 'spread.csv'", "tables has no place"),
        ("[table.a]\nfile = 'spread.csv\n", "not valid TOML"),
        ("[table.a]\nkind = 'pairs'", "table a: it names no file"),
        ("[table.a]\nfile = 'other.csv'", "table a: there is no table .*other.csv"),
        ("[table.a]\nfile = 'set.toml'", "table a: there is no table"),
        ("[table.a]\nfile = 'spread.csv'\nkind = 'pair'", "table a: kind .* mean pairs"),
        ("[table.a]\nfile = 'spread.csv'\ncuont = 'x'", "table a: cuont .* mean count"),
        ("[table.a]\nfile = 'spread.csv'\nbefore = 'x'", 'give kind = "pairs"'),
        ("[table.a]\nfile = 'spread.csv'\ncount = 'x'", "table a: count: there is no column 'x'"),
        ("[table.a]\nfile = 'spread.csv'\norigin = 'left'", "origin must be a number"),
        ("[table.a]\nfile = 'spread.csv'\nsheet = [1]", "sheet must be text"),
        ("[table.a]\nfile = 'spread.csv'\nset = 3", "set must be a table"),
        ("[table.a]\nfile = 'spread.csv'\nset = {seed = 3}", "cannot hold for one table"),
        ("[table.a]\nfile = 'spread.csv'\nkind = 'pairs'\nbefore = 'patch'", "needs the column after"),
        ("[table.a]\nfile = 'spread.csv'\nkind = 'closed'\ncount = 'adults2'", "table a: .*patch"),
        ("[table.a]\nfile = 'spread.csv'\nkind = 'dispersal'\ncount = 'adults2'", "table a: .*generation"),
        ("".join(f"[table.{one}]\nfile = 'spread.csv'\ncount = 'adults2'\n" for one in "ab"), "the same counts"),
    ],
)
def test_a_mistake_gets_a_message_that_names_its_table(data_set, text, message):
    with pytest.raises(InputError, match=message):
        read_data_set(data_set(text))


@pytest.mark.parametrize(
    ("kind", "table", "keys", "message"),
    [
        ("dispersal", "replicate,released,P0,P1,P2\n1,5,4,3,0\n", "", "more individuals than were released"),
        ("dispersal", "replicate,released,patch,count\n1,5,0,1\n1,6,1,1\n", "", "needs one number in column released"),
        ("dispersal", "replicate,P0,P1,P2\n1,4,,0\n2,4,1,0\n", "", "replicate 1 lacks some counts"),
        ("closed", "replicate,generation,count\n1,0,4\n2,0,5\n", "", "no patch has founders and a later census"),
        ("closed", "replicate,generation,count,b\n1,0,4,1\n1,1,5,\n", 'competitor = "b"', "1 at 1 has a count of"),
        ("closed", "replicate,generation,count\n1,0,4\n", "set.dispersal.propensity = 1", "which has no movement"),
        ("dispersal", "replicate,P0,P1\n1,4,1\n", "set.growth.rate = 2", "which has no births"),
    ],
)
def test_an_assay_that_cannot_be_is_refused(data_set, kind, table, keys, message):
    with pytest.raises(InputError, match=message):
        assay(data_set, kind, table, keys)


def test_a_census_of_only_one_species_is_missing_where_the_table_writes_its_zeros(data_set):
    table = "replicate,generation,count,b\n1,0,0,4\n1,1,0,\n1,2,0,9\n2,0,3,3\n2,1,5,6\n2,2,7,8\n"
    seen = assay(data_set, "closed", table, 'competitor = "b"').seen
    assert np.isnan(seen.records.values["count"]).tolist() == [False, True, *[False] * 4]
    assert "read as missing: replicate 1 at 1" in seen.warnings[0]
