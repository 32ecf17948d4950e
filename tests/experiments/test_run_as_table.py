import pandas as pd
import pytest

import patchwave as pw

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")


@pytest.mark.parametrize("record", ["fronts", "counts"])
def test_extinct_replicates_are_known_however_a_run_is_given(record, plain, tmp_path):
    keys = {"start": {"kind": "release", "density": 1}, "sweep": {"growth.rate": [1.2, 2]}, "front__threshold": 0}
    run = pw.run(plain(**keys, generations=8, record=record), output=tmp_path, report=False, workers=1)
    path, extinct = tmp_path / "fronts.parquet", run.speeds["extinct"].tolist()
    assert 0 < sum(extinct) < len(extinct)
    for table in (run, pw.open_run(tmp_path), tmp_path, run.fronts, path, pd.read_parquet(path)):
        seen = pw.read_counts(table)
        assert seen.replicates["extinct"].tolist() == extinct and not seen.warnings
    assert len(pw.glmm(run, permutations=99).dropped) == sum(extinct)
