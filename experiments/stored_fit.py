"""A fit's folder: its tables as CSV, and in `fit.json` all that it takes to open it again.

That holds the tables too, since users edit those in spreadsheets.
"""

import html
import json
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.lab import Starts
from abm.scenario import Scenario
from abm.scenario.edits import assign, plain
from abm.scenario.files import read_toml
from abm.scenario.model import storable
from abm.scenario.setting import Prior
from analysis.inference.ensemble import Ensemble, Setup
from analysis.inference.results import FittedModels
from analysis.tables.pairs import Pairs
from experiments.lost_functions import with_lost_functions
from experiments.output import MANIFEST, read_csv, read_manifest, write_csv
from experiments.reports.fit import Read

_REST = "fit.json"
_TABLES: tuple[str, ...] = ("posterior", "estimates", "differences", "models", "validation", "predictions", "forecast")
_TABLES += ("mechanisms", "verdicts", "misses", "tables", "assays", "observed")
_WORDS = ("best", "seed", "warnings", "findings", "assumptions")
_LABELS = ("scenario", "treatment", "first", "second", "table", "group", "note", "text", "key", "picked")
_UNSAFE = r'[\\/:*?"<>|]'  # in a file's name


class Kept(NamedTuple):
    """Beside the fitted models: what was `read`, the names of the user's `own` scenarios, and methods.md."""

    read: Read
    own: list[str]
    methods: str


def file_of(scenario: str) -> str:
    return f"{re.sub(_UNSAFE, '_', scenario)}.toml"


def write_fit(folder: Path, found: FittedModels, kept: Kept) -> None:
    assert found.ensemble
    texts = {}
    for name, rows in ({name: getattr(found, name) for name in _TABLES} | {"draws": found.ensemble.draws}).items():
        if rows is not None:
            write_csv(rows, folder / f"{name}.csv")
            texts[name] = (folder / f"{name}.csv").read_bytes().decode()
    if kept.methods:
        (folder / "methods.md").write_text(kept.methods, encoding="utf-8")
    rest = {name: getattr(found, name) for name in _WORDS} | {
        "own": kept.own,
        "methods": kept.methods,
        "tables": texts,
        "read": {
            "name": kept.read.name,
            "tables": kept.read.tables,
            "pairs": kept.read.pairs and vars(kept.read.pairs),
        },
        "fitted": {name: one.to_dict() for name, one in found.fitted.items()},
        "priors": {name: {key: _with_ends(one) for key, one in own.items()} for name, own in found.priors.items()},
        "models": found.ensemble.models,
        "setups": {name: one._asdict() for name, one in found.ensemble.setups.items()},
    }
    text = json.dumps(storable(plain(rest)) | {"setups": _listed(rest["setups"])}, allow_nan=False, ensure_ascii=False)
    (folder / _REST).write_text(text + "\n", encoding="utf-8")


def _listed(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda one: one.tolist()))


def _with_ends(prior: Prior) -> dict[str, Any]:
    """A scenario cuts a prior to its key's range, and a fitted one has no priors."""
    return prior.model_dump() | dict(zip(("low", "high"), prior.ends, strict=True))


def read_fit(folder: Path, patch: Any = None) -> tuple[FittedModels, Kept, dict[str, Any]]:
    """With its manifest. `patch` takes the place of a subclass's name."""
    if not (folder / MANIFEST).is_file():
        what = "is a file" if folder.is_file() else "holds no results" if folder.is_dir() else "does not exist"
        raise InputError(f"{folder} {what}, where the folder of a fit is expected. Give one that `fit` wrote.")
    if (manifest := read_manifest(folder)).get("command") != "fit":
        raise InputError(
            f"{folder} holds the results of `{manifest.get('command')}`, not of a fit. Give a fit's folder."
        )
    if manifest.get("unfinished"):
        raise InputError(f"{folder} holds a fit that was not written to the end. Fit again.")
    files = manifest.get("files", ())
    for name in [_REST] if _REST in files else files:
        if name.endswith((".csv", ".json", ".toml")) and not (folder / name).is_file():
            raise InputError(f"{folder} has lost its {name}. Put that back, or fit again.")
    try:
        return *_opened(folder, manifest, patch), manifest
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
        raise InputError(
            f"{folder} has been changed since the fit wrote it, and cannot be read ({type(error).__name__}: "
            f"{str(error).strip()[:80]}). Put its files back as they were, or fit again."
        ) from None


def _opened(folder: Path, manifest: dict[str, Any], patch: Any) -> tuple[FittedModels, Kept]:
    if _REST in manifest["files"]:
        rest = json.loads((folder / _REST).read_text(encoding="utf-8-sig"))
    else:
        rest = _of_format_1(folder, manifest)
    tables: dict[str, Any] = {
        name: _table(name, rest["tables"][name]) if name in rest["tables"] else None for name in _TABLES
    }

    def usable(stored: dict[str, Any]) -> dict[str, Any]:
        if patch is not None and "patch" not in stored:
            raise InputError(f"{folder} was fitted with no subclass of Patch. Leave out patch.")
        return assign(with_lost_functions(stored), {} if patch is None else {"patch.subclass": patch})

    found = FittedModels(
        **tables,
        **{name: rest[name] for name in _WORDS},
        fitted={name: Scenario.from_dict(usable(one)) for name, one in rest["fitted"].items()},
        priors={name: {key: Prior(**one) for key, one in own.items()} for name, own in rest["priors"].items()},
    )
    setups = {name: _setup(**one) for name, one in rest["setups"].items()}
    if "draws" in rest["tables"]:
        models = {name: usable(one) for name, one in rest["models"].items()}
        ensemble = Ensemble(models, found.best, _table("draws", rest["tables"]["draws"]))
    else:
        ensemble = Ensemble.of_listed(found.fitted, found.best, found.posterior, found.models)
    if pairs := rest["read"].get("pairs"):
        pairs = Pairs(**pairs | {name: np.array(pairs[name]) for name in ("before", "after", "treatment")})
    kept = Kept(Read(**rest["read"] | {"pairs": pairs}), rest["own"], rest["methods"])
    return replace(found, ensemble=replace(ensemble, setups=setups)), kept


def _table(name: str, text: str) -> pd.DataFrame:
    """A spreadsheet may have saved one of format 1 again, with other separators or with words among its numbers."""
    table = read_csv(text, [*_LABELS, *["simulated"] * (name == "validation")])
    numbers = table.columns.intersection(["median", "low", "high", "front", "weight", "probability"])
    if not {"scenario", "treatment", "table", "mechanism", "picked"} & set(table):
        raise ValueError(f"{name}.csv has lost its columns")
    return table.astype(dict.fromkeys(numbers, float))


def _setup(settings: dict[str, Any], blocks: list[int], threshold: float | None = None, starts: Any = None) -> Setup:
    if starts:
        first, totals, generations, competitor = starts
        starts = Starts(first, np.array(totals), np.array(generations), competitor and np.array(competitor))
    return Setup(settings, np.array(blocks), threshold, starts)


def _of_format_1(folder: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """The first fits had no fit.json. Their words are in the report, and the priors of a search are lost."""
    inputs, kept = manifest["inputs"], [name for name in _TABLES if f"{name}.csv" in manifest["files"]]
    csvs = {name: (folder / f"{name}.csv").read_text(encoding="utf-8-sig") for name in kept}
    tables = {name: _table(name, text) for name, text in csvs.items()}
    names, best = list(tables["models"]["scenario"]), (folder / "fitted.toml").read_bytes()
    files = {name: folder / file_of(f"fitted-{name}") for name in names}
    fitted = {name: read_toml(path) for name, path in files.items()}
    best_name = next((name for name, path in files.items() if path.read_bytes() == best), names[0])
    page = (folder / "report.html").read_text(encoding="utf-8") if (folder / "report.html").is_file() else ""
    results, _, read = page.partition("<h2>What was read from")

    def texts(pattern: str, text: str) -> list[str]:
        return [html.unescape(one) for one in re.findall(pattern, text, re.DOTALL)]

    def bullets(text: str) -> list[str]:
        return texts("<li>(.*?)</li>", text.partition("<h2>")[0])

    warning, name = '<p class="warning">(.*?)</p>', "".join(texts("<h1>Fit to (.*?)</h1>", page)) or "its table"
    seeds, priors = [*texts(r"Seed (\d+)\.", results), inputs.get("seed") or 0], {}
    for own, text in inputs.get("scenarios", {}).items():
        stated = tomllib.loads(text).get("prior", {})
        labels = tables["posterior"][tables["posterior"]["scenario"] == own].dropna(axis=1).columns[2:]
        priors[own] = {label: stated[label.partition(" (")[0]] for label in labels}
    measured = {"front.measure": "furthest", "front.threshold": 0, "front.burn_in": 0, "landscape.window": "off"}
    measured["engine"] = "mesa" if "patch" in fitted[best_name] else "fast"
    setup = {"settings": measured, "blocks": [0] * min(fitted[best_name].get("replicates", 20), 100)}
    return {
        "best": best_name,
        "seed": int(seeds[0]),
        "warnings": texts(warning, results),
        "findings": bullets(results),
        "assumptions": bullets(results.partition("<h2>What was assumed</h2>")[2]),
        "own": list(inputs.get("scenarios", ())),
        "read": {"name": name, "tables": [(name, bullets(read), texts(warning, read))]},
        "fitted": fitted,
        "priors": priors,
        "setups": dict.fromkeys(tables["predictions"]["treatment"] if "predictions" in tables else (), setup),
        "methods": "",
        "tables": csvs,
    }
