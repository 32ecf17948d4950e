"""The names that users may rely on, and which package may import which. A name may be added, and never removed."""

import ast
import re
from importlib import import_module

import pytest

PUBLIC = {
    "patchwave": """Doubt Expansion InputError Patch Result Run Scenario bundled_scenarios compare diversity explain fit
        follow front_diffusion front_regimes fronts glmm load meanfield open_fit open_run plots power predict
        read_counts run theory write_examples""",
    "abm": "Expansion InputError Patch Scenario load_scenario",
    "experiments": "Run bundled_scenarios load open_run reproduce run",
    "analysis": "Invasion Observations compare diversity fit follow front_diffusion front_regimes glmm power "
    "read_counts theory",
    "analysis.fronts": """advance_spectrum diffusion_estimates diffusion_exponent front_advance moving_profile
        mutant_share noisy_staircase perturbation_shift plateau_width relaxation relaxation_law""",
    "analysis.meanfield": """bifurcation crowding_speed cubic_speed cycle_length fisher_speed half_plateau late_advances
        linear_spread relative_amplitude rescaled_cubic_speed sorted_front sorting_recursion step_speed""",
    "analysis.plots": """draw_advances draw_bifurcation draw_classes draw_map draw_phase_diagram draw_profiles
        draw_return_map draw_staircase plot_advance plot_diffusion_evidence plot_diffusion_scaling plot_diffusion_sweep
        plot_moving_profile plot_mutant_share plot_noisy_staircase plot_relaxation plot_shift style""",
}
STYLE = """BLACK BLANK BLUE COLOURS GREEN GREY ORANGE PURPLE SKY VERMILION YELLOW
    add_legend colours key_label panels place_label time_label"""


def nodes(folder):
    for path in folder.rglob("*.py"):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(folder):
    """(file, module, name) for everything that the files in a folder import."""
    for path, node in nodes(folder):
        if isinstance(node, ast.ImportFrom):
            yield from ((path, node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((path, alias.name, "") for alias in node.names)


@pytest.mark.parametrize("package", PUBLIC)
def test_the_public_names(package, root):
    module, manual = import_module(package), (root / "docs/reference/library.md").read_text(encoding="utf-8")
    assert module.__all__ == dir(module) == PUBLIC[package].split()
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
        assert re.search(rf"`{name}[`(]", manual) or package in ("abm", "analysis", "experiments"), name


def test_the_public_style():
    assert import_module("analysis.plots.style").__all__ == STYLE.split()


@pytest.mark.parametrize(
    ("package", "above"), [("abm", {"analysis", "experiments"}), ("analysis", {"experiments"}), ("experiments", set())]
)
def test_no_import_by_a_string_points_up(package, above, root):
    """`lint-imports` checks the statements, and cannot see these."""
    upward = [
        f"{path}:{node.lineno}"
        for path, node in nodes(root / package)
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__"))
        if {*above, "patchwave"} & set(re.findall(r"'(\w+)[.']", ast.unparse(node)))
    ]
    assert not upward


def test_only_the_scenario_reads_an_organisms_keys(root):
    """Everything else reads `scenario.model`. A scenario is known here by its name, or by what is read from it."""
    tables = "growth|dispersal|sexes|types|competition|order|diffusion|offspring|propensity"
    inner = r"growth\.(kind|noise|rate|threshold|death|delay|shape)|dispersal\.\w+|sexes\.\w+|competition\.\w+"
    key = re.compile(rf".*(scenario\.({tables}|type_\w+)|\.(LABELS|kernel_width|{inner}))")
    spared = ("abm/scenario/", "analysis/inference/", "experiments/papers/", "experiments/explorer/")
    reading = [
        f"{path}:{node.lineno}"
        for package in ("abm", "analysis", "experiments", "patchwave")
        for path, node in nodes(root / package)
        if isinstance(node, ast.Attribute) and key.fullmatch(ast.unparse(node))
        if not path.relative_to(root).as_posix().startswith(spared)
    ]
    assert not reading


def test_the_papers_studies_use_only_public_names(root):
    ours = [
        (module, name)
        for path, module, name in imports(root / "experiments/papers")
        if module.partition(".")[0] in PUBLIC and path.name != "frame.py" and "experiments.papers" not in module
    ]
    assert ours and not [pair for pair in ours if pair[1] not in [*PUBLIC.get(pair[0], "").split(), "plots"]]
