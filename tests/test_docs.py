"""The manual's examples run, and its references match the product."""

import re
import typing

import pandas as pd
import pytest
from pydantic import BaseModel

from abm import Scenario
from abm.rules import growth, kernels, responses
from analysis.inference.family import fitting
from experiments.cli import application

SEARCHES = {}
PAGES = [
    "agents",
    "diffusion",
    "evolution",
    "fitting",
    "glmm",
    "habitat",
    "ide",
    "library",
    "models",
    "organisms",
    "regimes",
    "rules",
    "theory",
]


@pytest.fixture
def one_search(monkeypatch):
    """Two pages fit the same table, and the guide's search through the family depends on nothing else."""
    search, found = fitting.search, SEARCHES

    def remembered(workshop, guide, worth):
        key = guide.observed[0].censuses[1].tobytes(), repr(guide.experiment.tables), tuple(guide.vary)
        return found[key] if key in found else found.setdefault(key, search(workshop, guide, worth))

    monkeypatch.setattr(fitting, "search", remembered)


@pytest.mark.usefixtures("one_search")
@pytest.mark.parametrize("page", ["README.md", *(f"docs/{page}.md" for page in PAGES)])
def test_the_examples_run(follow_page, page):
    follow_page(page)


@pytest.mark.usefixtures("one_search")
def test_the_page_on_short_experiments_runs_from_python(follow_page):
    """Its commands are those of the README and of the tests of the family."""
    _, names = follow_page("docs/short.md", skip=["patchwave fit"])
    assert names["scenario"].dispersal.responds


def test_the_tutorial_finds_what_it_says(follow_page):
    follow_page("docs/tutorial.md")
    crowding, constant = (pd.read_csv(f"results/{name}/summary.csv")["speed"] for name in ("crowding", "constant"))
    assert crowding[4] > 2 * crowding[0] and constant[4] == pytest.approx(constant[0], rel=0.1)
    assert list(pd.read_csv("results/regimes/regimes.csv")["regime"]) == ["pulled", "pushed"]
    assert pd.read_csv("results/diffusion/diffusion.csv")["status"][0] == "ok"
    assert pd.read_parquet("results/again/fronts.parquet").equals(pd.read_parquet("results/first/fronts.parquet"))


def leaves(annotation):
    inner = typing.get_args(annotation)
    return [leaf for one in inner for leaf in leaves(one)] if inner else [annotation]


def schema(model, prefix=""):
    """Each dotted key, with the words that it may be set to. Responses and priors are described on their own."""
    for name, field in model.model_fields.items():
        kinds = leaves(field.annotation)
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if tables and tables[0].__name__ not in ("Response", "Prior", "Range"):
            yield from schema(tables[0], f"{prefix}{name}.{'NAME.' * (name == 'factor')}")
        else:
            yield f"{prefix}{name}", [kind for kind in kinds if isinstance(kind, str)]


def test_the_scenario_reference_has_the_keys_of_the_schema_and_no_others(root):
    quoted = set(re.findall(r'`"?([\w.-]+)"?`', (root / "docs/scenario.md").read_text(encoding="utf-8")))
    keys = dict(schema(Scenario))
    assert len(keys) > 50 and not set(keys) - quoted
    assert not {word for words in keys.values() for word in words} - quoted
    assert (
        not {*growth.GROWTH_MAPS, *kernels.CONTINUOUS_KERNELS, *kernels.DISCRETE_KERNELS, *responses.RESPONSES} - quoted
    )
    tables = {key.partition(".")[0] for key in keys}
    assert not {word for word in quoted if "." in word and word.partition(".")[0] in tables} - set(keys)


def test_every_command_and_option_is_in_the_manual(root):
    from typer.main import get_command

    manual = "".join(page.read_text(encoding="utf-8") for page in (root / "docs").glob("*.md"))
    for name, command in get_command(application()).commands.items():
        assert f"| `{name}" in (root / "docs/commands.md").read_text(encoding="utf-8")
        for option in command.params:
            flags = [flag for flag in option.opts + option.secondary_opts if flag.startswith("-")]
            assert not flags or any(re.search(rf"{flag}\b", manual) for flag in flags), (name, flags)


def test_links_lead_somewhere(root):
    for page in [root / "README.md", root / "data/README.md", *(root / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], anchor
