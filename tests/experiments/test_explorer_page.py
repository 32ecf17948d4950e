"""The explorer in a real browser, against a server on loopback that the test starts."""

import re
import subprocess
from pathlib import Path

import pytest

from abm.scenario import load_scenario

pytest.importorskip("solara", reason="the extra `explore` is not installed")
playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")

MARKUP = "<b>wasps</b> & *more*"
STICKING_OUT = """() => [...document.querySelectorAll('.explorer *')]
    .filter(one => one.getBoundingClientRect().right > innerWidth).map(one => one.outerHTML.slice(0, 80))"""


@pytest.fixture
def address(program, tmp_path):
    (tmp_path / "analysis.py").write_text("raise SystemExit('a user\\'s own script was imported')", encoding="utf-8")
    settings = ["--set", "generations=5", "--set", f'description="{MARKUP}"']
    words = [program, "explore", "sorting-patches", *settings, "--port", "0", "--no-browser"]
    errors = tmp_path / "errors.txt"
    with errors.open("w", encoding="utf-8") as log:
        server = subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, stderr=log, text=True)
    with server:
        try:
            found = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())
            assert found, errors.read_text(encoding="utf-8")
            yield found.group()
        finally:
            server.kill()
    assert "Traceback" not in errors.read_text(encoding="utf-8"), errors.read_text(encoding="utf-8")


@pytest.fixture
def page(address, browser):
    """A tab that may load nothing from elsewhere. It fails the test if it tries to, or if anything fails to load."""
    failures = []

    def refuse(route):
        failures.append(route.request.url)
        route.abort()

    tab = browser.new_page(viewport={"width": 1400, "height": 900})
    playwright.expect.set_options(timeout=60_000)
    tab.route(re.compile(f"^(?!{re.escape(address)}/)"), refuse)
    tab.on("response", lambda response: response.status >= 400 and failures.append(response.url))
    tab.on("pageerror", lambda error: failures.append(str(error)))
    tab.goto(address)
    yield tab
    tab.close()
    assert not failures


@pytest.mark.long
def test_a_visit(page, tmp_path):
    def see(text):
        playwright.expect(page.get_by_text(text)).to_be_visible()

    def press(name):
        page.get_by_role("button", name=name).click()

    def slide(key, stroke):
        page.locator(f".{key.replace('.', '-')} [role=slider]").press(stroke)

    def box(key):
        return page.locator(f".{key.replace('.', '-')} .v-text-field input")

    def choose(name):
        page.locator(".v-select").click()
        page.get_by_role("option", name=name, exact=True).click()

    def downloaded():
        with page.expect_download() as download:
            press("Download")
        assert download.value.suggested_filename == "sorting-patches.toml"
        return load_scenario(Path(download.value.path()))

    see(MARKUP)
    see("Chance of dying on the way")
    see("Generation 0 of 5.")
    picture = page.locator("img.widget-image")
    before = picture.get_attribute("src")
    press("Step")
    see("Generation 1 of 5.")
    playwright.expect(picture).not_to_have_attribute("src", before)
    press("▶")
    see("Generation 5 of 5.")

    slide("dispersal.mortality", "ArrowRight")
    assert downloaded().dispersal.mortality == 0.11  # at once, before the model has started again
    see("You have changed: dispersal.mortality = 0.11.")
    see("Generation 0 of 5.")
    press("Step")
    see("Generation 1 of 5.")
    box("dispersal.mortality").fill("0.1234")
    arrived_at = downloaded()
    assert (arrived_at.dispersal.mortality, arrived_at.generations) == (0.1234, 5)
    see("You have changed: dispersal.mortality = 0.1234.")

    page.set_viewport_size({"width": 390, "height": 700})
    slide("growth.rate", "Home")
    playwright.expect(page.get_by_text("growth.rate must be at least 1")).to_be_in_viewport(ratio=1)
    assert not page.evaluate(STICKING_OUT) and downloaded().growth.rate > 1
    page.locator(".v-select").click(trial=True)  # The message does not cover it.
    press("Reset")
    see("Generation 0 of 5.")
    box("growth.rate").fill("2.5")
    box("growth.rate").press("Enter")
    see("growth.rate = 2.5")
    playwright.expect(page.get_by_text("cannot be used")).to_have_count(0)

    choose("capacity-allee")
    see("Generation 0 of 300.")
    press("▶")
    see(re.compile(r"Generation ([2-9]|\d\d+) of 300"))
    press("❚❚")
    playwright.expect(page.get_by_role("button", name="Step")).to_be_enabled()

    choose("sorting-patches")
    see("You have changed: dispersal.mortality = 0.1234, growth.rate = 2.5.")
    playwright.expect(box("growth.rate")).to_have_value("2.5")
    press("Undo all")
    playwright.expect(page.get_by_text("You have changed")).to_have_count(0)
    playwright.expect(box("dispersal.mortality")).to_have_value("0.1")
