"""Make the manual's notebook and figures from its own pages: `python docs/make.py [PAGE…]`.

Each page is followed word for word in an empty folder, with the installed patchwave: the tutorial in a notebook, and
the others in a shell. That takes about ten minutes, and the guide on R needs `Rscript` with arrow and lme4.

A picture `figures/FOLDER/NAME.png` is the page's `results/FOLDER/figures/NAME.png`, and `figures/NAME.png` is a file
that the page saves. The tutorial's are numbered as its cells show them.
"""

import base64
import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r"!\[[^]]*\]\((?:\.\./)?figures/([^)]+)\)\n*")
NOT_FOLLOWED = ("index.md", "tables.md")  # One borrows the tutorial's picture, and one reads other people's counts.
_PIXELS = 1400


def files_of(text: str) -> dict[str, str]:
    """Those that a page asks its reader to save."""
    named = re.findall(r"^```toml\n(# (\S+\.toml)\n.*?)^```", text, re.DOTALL | re.MULTILINE)
    tables = re.findall(r"Save it as `(\S+\.csv)`:\n\n```text\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return {name: content for content, name in named} | dict(tables)


def source_of(picture: str) -> Path:
    """Where a page that has been followed has left it."""
    folder, _, name = picture.rpartition("/")
    return Path("results", folder, "figures", name) if folder else Path(name)


def tutorial_notebook() -> Any:
    text = PICTURE.sub("", (DOCS / "tutorial.md").read_text(encoding="utf-8"))
    text = re.sub(r"Type each block into a Jupyter.*?\n\n", "", text, flags=re.DOTALL)
    parts, cells = BLOCK.split(text), []
    for words, code in zip(parts[::3], [*parts[2::3], ""], strict=True):
        cells += [nbformat.v4.new_markdown_cell(words.strip())] * bool(words.strip())
        cells += [nbformat.v4.new_code_cell(code.strip())] * bool(code)
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def _keep(picture: Any, name: str) -> None:
    """Smaller than a journal's, to keep the repository light."""
    image, target = Image.open(picture).convert("RGB"), DOCS / "figures" / name
    image.thumbnail((_PIXELS, 2 * _PIXELS))
    target.parent.mkdir(parents=True, exist_ok=True)
    image.quantize(256, dither=Image.Dither.NONE).save(target, optimize=True)


def _follow_tutorial(folder: Path) -> None:
    nbformat.write(notebook := tutorial_notebook(), DOCS / "tutorial.ipynb")
    NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    for number, picture in enumerate((one["image/png"] for one in shown if "image/png" in one), 1):
        _keep(io.BytesIO(base64.b64decode(picture)), f"tutorial/{number}.png")
    print(*(re.sub(r"\s*(<[^>]+>\s*)+", " ", one["text/html"]) for one in shown if "text/html" in one), sep="\n")


def _follow(text: str, folder: Path) -> None:
    for name, content in files_of(text).items():
        (folder / name).write_text(content, encoding="utf-8")
    blocks = BLOCK.findall(text)
    for language, program in (("sh", ["bash", "-e"]), ("python", [sys.executable]), ("r", ["Rscript"])):
        if script := "\n".join(code for kind, code in blocks if kind == language):
            (folder / f"page.{language}").write_text(script, encoding="utf-8")
            subprocess.run([*program, f"page.{language}"], cwd=folder, check=True)
    for picture in PICTURE.findall(text):
        _keep(folder / source_of(picture), picture)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(DOCS.rglob("*.md")):
        if page.name not in NOT_FOLLOWED:
            print(f"== {page.name}", flush=True)
            with tempfile.TemporaryDirectory() as scratch:
                if page.name == "tutorial.md":
                    _follow_tutorial(Path(scratch))
                else:
                    _follow(page.read_text(encoding="utf-8"), Path(scratch))
