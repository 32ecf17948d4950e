"""A finished run, saved in another folder with its report."""

import shutil
from collections.abc import Callable
from pathlib import Path

from experiments.manifest import read_manifest
from experiments.output import UNFINISHED, earlier_manifest, locked, other_results, publish, staging
from experiments.runner.identity import difference, same_study


def copy_run(source: Path, folder: Path, write_report: Callable[[Path], object], *, force: bool) -> None:
    """Unless `force`, it replaces only the same study, with no more replicates."""
    manifest = read_manifest(source)
    names, identity = manifest.pop("files"), manifest.get("identity", {})
    with locked(folder):
        earlier = earlier_manifest(folder, force=force)
        same = same_study(earlier.get("identity"), identity)
        if (
            not force
            and earlier
            and not (same and earlier["scenario"]["replicates"] <= manifest["scenario"]["replicates"])
        ):
            raise other_results(folder, difference(earlier.get("identity"), identity))
        if not force and (folder / UNFINISHED).exists():
            raise other_results(folder, ", an unfinished study")
        with staging(folder) as stage:
            for name in names:
                if Path(name).name == name and name.endswith((".parquet", ".csv")):
                    shutil.copyfile(source / name, stage / name)
            write_report(stage)
            publish(stage, folder, manifest, earlier, force=force)
        shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
