"""The manual's references match the product."""

import re
import typing

import nbformat
from pydantic import BaseModel

from abm import Scenario
from abm.rules import growth, kernels, responses
from abm.scenario import support
from experiments.cli import application


def leaves(annotation):
    inner = typing.get_args(annotation)
    return [leaf for one in inner for leaf in leaves(one)] if inner else [annotation]


def schema(model, prefix=""):
    """Each dotted key, with the words that it may be set to. Responses and priors are described on their own."""
    for name, field in model.model_fields.items():
        kinds = leaves(field.annotation)
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        like_the_focal = prefix == "competitor." and name in ("growth", "sexes", "dispersal")
        if tables and tables[0].__name__ not in ("Response", "Prior", "Range") and not like_the_focal:
            yield from schema(tables[0], f"{prefix}{name}.{'NAME.' * (name == 'factor')}")
        else:
            yield f"{prefix}{name}", [kind for kind in kinds if isinstance(kind, str)]


def test_the_scenario_reference_has_the_keys_of_the_schema_and_no_others(root):
    quoted = set(re.findall(r'`"?([\w.-]+)"?`', (root / "docs/reference/scenario.md").read_text(encoding="utf-8")))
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

    manual = "".join(page.read_text(encoding="utf-8") for page in (root / "docs/reference").glob("*.md"))
    for name, command in get_command(application()).commands.items():
        assert f"| `{name}" in (root / "docs/reference/commands.md").read_text(encoding="utf-8")
        for option in command.params:
            flags = [flag for flag in option.opts + option.secondary_opts if flag.startswith("-")]
            assert not flags or any(re.search(rf"{flag}\b", manual) for flag in flags), (name, flags)


def test_links_lead_somewhere(root):
    for page in [root / "README.md", root / "data/README.md", *(root / "docs").rglob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], anchor


def test_the_notebook_is_the_tutorial(root, manual):
    assert nbformat.read(root / "docs/tutorial.ipynb", 4).cells == manual.tutorial_notebook().cells


def test_the_manual_uses_the_one_import_and_each_guide_has_a_figure(root, manual):
    shown = set()
    for page in (root / "docs").rglob("*.md"):
        text = page.read_text(encoding="utf-8")
        shown |= set(pictures := manual.PICTURE.findall(text))
        assert pictures or page.parent.name != "guides", page.name
        assert not re.search(r"^(from|import) (abm|analysis|experiments)\b", text, re.MULTILINE), page.name
    assert shown == {path.relative_to(root / "docs/figures").as_posix() for path in (root / "docs").rglob("*.png")}


def test_the_manual_lists_what_each_engine_and_command_refuses(root):
    assert f"\n\n{support.table()}\n\n" in (root / "docs/reference/scenario.md").read_text(encoding="utf-8")
