"""A scenario, however it is given: as an object, a file, a run's folder, or the name of a bundled one."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from abm.errors import InputError, nearest
from abm.scenario import Scenario, load_scenario
from abm.scenario.texts import read_text

BUNDLED = Path(__file__).resolve().parents[2] / "experiments" / "scenarios"
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsm", ".xlsb", ".ods", ".parquet")
CHECK_THE_ORDER = "Check the order: compare takes the scenario first, and fit the table."
AnyScenario: TypeAlias = Scenario | str | Path


def names_a_data_set(name: Any) -> bool:
    """Whether it is a TOML file that names tables, as in `[table.spread]`."""
    if not isinstance(name, str | Path) or (path := Path(name).expanduser()).suffix.lower() != ".toml":
        return False
    try:
        return bool(re.search(r"^[ \t\[]*tables?\s*[.\]=]", read_text(path), re.MULTILINE))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def names_a_scenario(name: str | Path) -> bool:
    """Whether it is a scenario's file or a bundled name, rather than a table."""
    path = Path(name).expanduser()
    if path.suffix.lower() == ".toml":
        return not names_a_data_set(path)
    return not path.is_file() and (BUNDLED / f"{path}.toml").is_file()


def names_a_fit(name: Any) -> bool:
    """Whether it is the folder of a fit, which a bundled scenario's name never is."""
    if not isinstance(name, str | Path) or not (folder := Path(name).expanduser()).is_dir():
        return False
    try:
        return scenario_path(name) == folder and json.loads(read_text(folder / "manifest.json"))["command"] == "fit"
    except (ValueError, KeyError, TypeError):
        return False


def scenario_path(name: str | Path) -> Path:
    """A file of that name, or a run's folder, or else the bundled scenario."""
    path = Path(name).expanduser()
    if path.is_file() or len(path.parts) != 1 or path.suffix:
        return path
    if (BUNDLED / f"{name}.toml").is_file():
        return BUNDLED / f"{name}.toml"
    if path.is_dir():
        return path
    bundled = sorted(file.stem for file in BUNDLED.glob("*.toml"))
    raise InputError(f"{name} is neither a file nor a bundled scenario. {nearest(str(name), bundled)}")


def scenario_files(*names: Any) -> list[Path]:
    """The files that these scenarios are read from. An object has none."""
    paths = [scenario_path(name) for name in names if isinstance(name, str | Path)]
    return [path / "manifest.json" if path.is_dir() else path for path in paths]


def as_scenario(given: AnyScenario, settings: Mapping[str, Any] | None = None, patch: Any = None) -> Scenario:
    """With the dotted keys in `settings` set, and with `patch` as the class of its agents."""
    if not isinstance(settings, Mapping | None):
        raise InputError(f'settings are a dict of dotted keys, as in {{"growth.rate": 2}}, not {settings!r}.')
    if patch is not None:
        settings = {**(settings or {}), "patch.subclass": patch}
    if isinstance(own := getattr(given, "scenario", None), Scenario):  # as a fit or a run has
        given = own
    if isinstance(given, Scenario):
        return given.with_settings(settings) if settings else given
    if not isinstance(given, str | Path) or Path(given).suffix.lower() in TABLE_SUFFIXES:
        what = f"{given} is a table" if isinstance(given, str | Path) else f"this is a {type(given).__name__}"
        raise InputError(f"{what}, where a scenario is expected. {CHECK_THE_ORDER}")
    if names_a_data_set(given):
        raise InputError(f"{given} is a data set, where a scenario is expected. {CHECK_THE_ORDER}")
    if names_a_fit(given):
        raise InputError(f"{given} is a fit, where one scenario is expected. Give its {Path(given, 'fitted.toml')}.")
    return load_scenario(scenario_path(given), settings)
