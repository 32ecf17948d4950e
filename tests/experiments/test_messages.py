"""Messages name the arguments of whoever called, and long work shows in a log that it goes on."""

import re

import pandas as pd
import pytest

import patchwave as pw
from abm.flags import as_called, in_a_shell
from experiments.verbs import progress


@pytest.mark.parametrize(
    ("shell", "python"),
    [
        ("Give --ended extinct.", 'Give ended="extinct".'),
        ("Check --origin and --time-unit.", "Check origin= and time_unit=."),
        ("It is 1 (--origin 1), or --missing=-9.", "It is 1 (origin=1), or missing=-9."),
        ('--patch-columns "P *" --count n, if so', 'patch_columns="P *", count="n", if so'),
        (
            "Give --repeats sum to add them. --repeats combines rows.",
            'Give repeats="sum" to add them. repeats= combines rows.',
        ),
        ("--where a>=2 keeps no row", 'where="a>=2" keeps no row'),
        ("--with and --without ricker", 'with_= and without="ricker"'),
        ("Give --set start.at=edge.", 'Give settings={"start.at": "edge"}.'),
        ("--set-for L:growth.rate=2.5", 'treatments={"L": {"growth.rate": 2.5}}'),
        ("--times growth.rate: it is no number", 'times["growth.rate"]: it is no number'),
        ("Replace them with --force if you wish.", "Replace them with force=True if you wish."),
        ("my--file.csv has the cell '--none', or -- or ---", "my--file.csv has the cell '--none', or -- or ---"),
    ],
)
def test_flags_become_arguments(shell, python):
    assert as_called(shell) == python == as_called(python)
    with in_a_shell():
        assert as_called(shell) == shell


def test_errors_and_warnings_speak_as_they_were_called(patchwave, examples):
    table = "data/simulated-microcosm.csv"
    with pytest.raises(pw.InputError, match=r'where="colour=red": there is no column'):
        pw.read_counts(table, where="colour=red")
    assert "--where colour=red: there is no column" in patchwave("counts", table, "--where", "colour=red").stderr
    with pytest.warns(pw.Doubt, match="^zeros= has no"):
        pw.read_counts(pd.read_csv(table), zeros="nobody")
    assert "--zeros has no" in patchwave("counts", table, "--zeros", "nobody").stderr


def test_a_result_keeps_its_warnings_in_the_words_of_python(examples):
    with pytest.warns(pw.Doubt):
        seen = pw.read_counts(pd.read_csv("data/simulated-microcosm.csv"), zeros="nobody")
    assert seen.warnings[0].startswith("zeros= has no")


def test_slips_of_python_get_the_right_spelling(examples):
    for slip in ({"replicates": 5}, {"set": {"replicates": 5}}):
        with pytest.raises(TypeError, match=re.escape("given as settings={'replicates': 5}.")):
            pw.run("microcosm", **slip)
    with pytest.raises(pw.InputError, match='To compare, write where="generation<=5"'):
        pw.read_counts("data/simulated-microcosm.csv", where={"generation": "<=5"})


def test_the_evidence_for_a_regime_is_no_doubt(tmp_path):
    keys = {"generations": 1500, "replicates": 40, "front.burn_in": 300, "front.measure": "furthest", "seed": 1}
    found = pw.front_regimes("capacity-null", settings=keys, output=tmp_path / "long")
    assert found["regime"][0] == "pulled" and found["note"][0].startswith("Df is above zero") and not found.warnings
    page = (tmp_path / "long/report.html").read_text(encoding="utf-8")
    assert "It can be quoted." in page and "Df is above zero" in page
    with pytest.warns(pw.Doubt):
        assert pw.front_regimes("capacity-null", settings=keys | {"generations": 20, "front.burn_in": 0}).warnings


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    with progress.progress_of("Fitting", True) as shown:
        for now in range(36_000):
            shown(now, 36_000)
    lines = capsys.readouterr().err.splitlines()
    times = [
        sum(int(part) * unit for part, unit in zip(line.split()[-1].split(":"), (3600, 60, 1), strict=True))
        for line in lines
    ]
    assert lines[0] == "Fitting: 0% after 0:00:15" and re.fullmatch(r"Fitting: 9\d% after 9:5\d:\d\d", lines[-1])
    assert len(lines) < 100 and pd.Series(times).diff().max() == 600


def test_the_shell_says_how_a_data_set_spells_a_flag(patchwave, examples, tmp_path):
    (tmp_path / "set.toml").write_text(
        "[table.a]\nfile = 'data/simulated-microcosm.csv'\ncount = 'x'", encoding="utf-8"
    )
    assert re.search(r"table a: .*no column 'x'.*written count =", patchwave("counts", "set.toml").stderr)
