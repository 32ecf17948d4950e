"""A second species' counts, in each layout. All data are invented."""

import numpy as np
import pandas as pd
import pytest

from abm.errors import InputError
from analysis.tables.reading import read_counts
from analysis.treatments.glmm import glmm

KEYS = ["replicate", "generation", "patch"]
BOTH = {"count": "ours", "competitor": "theirs"}


@pytest.fixture
def table():
    rows = [
        (r, t, p, (10 + r + p) * (p <= t), (20 + r + t) * (9 - t <= p <= 11))
        for r in (1, 2)
        for t in range(4)
        for p in range(14)
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "ours", "theirs"])


def assert_read(seen, table):
    counts = seen.counts[["count", "competitor"]].to_numpy()
    expected = table[["ours", "theirs"]].to_numpy()
    np.testing.assert_equal(counts[counts.any(axis=1)], expected[expected.any(axis=1)])
    assert seen.fronts["furthest"].tolist() == [0, 1, 2, 3] * 2 and not seen.warnings


def test_long_tables_with_and_without_their_empty_patches(table):
    assert_read(read_counts(table, **BOTH), table)
    sparse = table[table["ours"] + table["theirs"] > 0]
    for one in (sparse, sparse.replace({"ours": {0: np.nan}, "theirs": {0: np.nan}})):
        assert_read(seen := read_counts(one, **BOTH), table)
        assert np.isinf(seen.walls).all()


@pytest.mark.parametrize(("across", "option"), [("patch", "patch_columns"), ("generation", "time_columns")])
def test_wide_tables(table, across, option):
    wide = table.pivot(index=[key for key in KEYS if key != across], columns=across)
    wide = wide.set_axis([f"{name}{number}" for name, number in wide.columns], axis=1).reset_index()
    assert_read(read_counts(wide, **{option: "ours*"}, competitor="theirs*"), table)
    for options in ({option: "ours*", "competitor": "theirs1"}, {"competitor": "theirs*"}):
        with pytest.raises(InputError, match="needs a series of columns"):
            read_counts(wide, **options)


def test_a_run_adds_up_its_ages_and_keeps_its_species_apart(table):
    parts = [("focal", 0, np.minimum(table["ours"], 4)), ("focal", 1, (table["ours"] - 4).clip(0))]
    parts.append(("competitor", 0, table["theirs"]))
    run = pd.concat(table[KEYS].assign(type=0, species=name, age=age, count=count) for name, age, count in parts)
    run = run[run["count"] > 0]
    assert_read(seen := read_counts(run), table)
    assert seen.treatments == ["all"]
    assert_read(read_counts(run.assign(room="a"), repeats="sum"), table)
    assert not read_counts(run, where={"species": "focal"}).has_competitor


def test_missing_counts_are_not_zero_and_repeats_are_combined(table):
    assert_read(read_counts(pd.concat([table, table]), **BOTH, repeats="mean"), table)
    table["theirs"] = table["theirs"].mask((table["replicate"] == 2) & (table["generation"] == 2))
    seen = read_counts(table, **BOTH)
    assert seen.counts["competitor"].isna().sum() == 14 and seen.censused.all()
    assert "lack counts of the competitor: 1, first in replicate 2 at 2" in seen.warnings[0]


def test_what_cannot_use_a_competitor_says_so(table):
    with pytest.raises(InputError, match="different kinds of table"):
        read_counts(table, position="ours", competitor="theirs")
    with pytest.raises(InputError, match="competitor= needs counts"):
        read_counts(table.drop(columns="patch").rename(columns={"ours": "front"}), competitor="theirs")
    with pytest.raises(InputError, match="two roles"):
        read_counts(table, count="ours", competitor="ours")
    with pytest.raises(InputError, match="column theirs, is negative"):
        read_counts(table.assign(theirs=table["theirs"] - 2), **BOTH)
    assert any("play no part" in text for text in glmm(table.assign(treatment=table["replicate"]), **BOTH).warnings)


def test_species_with_their_own_names_get_advice_that_works(table):
    long = table.melt(KEYS, var_name="species", value_name="count")
    with pytest.raises(InputError, match="its values focal and competitor"):
        read_counts(long)
    assert_read(read_counts(long.replace({"ours": "focal", "theirs": "competitor"})), table)
