"""The pages in Chromium, with no network."""

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import socfmu
from socfmu.metrics.panels import Panel
from socfmu.report.html import page as page_text
from support.tools import tool

HOSTILE = '</script><img src=x onerror="window.hit=1"><b>%{x}&amp;'


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"))


@pytest.fixture
def opened(browser, tmp_path, monkeypatch):
    """Opens a file, and at the end requires that nothing was fetched and nothing complained."""
    monkeypatch.chdir(tmp_path)
    complaints, context = [], browser.new_context(viewport={"width": 1280, "height": 900}, offline=True)

    def open_file(file):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: request.url.startswith("http") and complaints.append(request.url))
        page.goto(file.absolute().as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        return page

    yield open_file
    context.close()
    assert not complaints


def figure(page, title):
    return page.locator("figure").filter(has=page.get_by_text(title, exact=True))


def point_in(plot, across):
    area = plot.locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + box["height"] / 2


def time_range(page, title):
    return figure(page, title).locator(".plot").evaluate("plot => plot._fullLayout.xaxis.range")


def fits(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.wait_for_function("[...document.querySelectorAll('.main-svg')].every(svg => svg.clientWidth <= innerWidth)")
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_report_of_144_modules_zooms_shows_values_and_picks_curves(opened):
    changes = {"duration": 1.0, "record_interval": 5e-4, "title": HOSTILE}
    result = socfmu.run("mmc-10kv", changes=changes)
    assert len(result.trace["time"]) > 2000 and result.report.stat().st_size < 10e6
    page = opened(result.report)
    assert HOSTILE in page.locator(".kind").inner_text() and page.evaluate("window.hit") is None

    soc = figure(page, "State of charge")
    page.mouse.move(*point_in(soc, 0.25))
    page.mouse.down()
    page.mouse.move(*point_in(soc, 0.5), steps=3)
    page.mouse.up()
    page.wait_for_function("document.querySelectorAll('.plot')[9].layout.xaxis.range[0] > 0.2")
    for title in ("State of charge less the mean", "Battery voltage", "Battery current"):
        assert time_range(page, title) == pytest.approx([0.25, 0.5], abs=0.01)
    assert time_range(page, "Grid current, one period")[0] >= 500

    soc.locator(".pick").select_option(label="module 100")
    page.mouse.move(*point_in(soc, 0.5))
    shown = soc.locator(".hoverlayer").get_by_text("module 100").text_content()
    expected = 100 * np.interp(0.375, result.trace["time"], result.trace["soc"][:, 99])
    assert float(shown.rpartition(":")[2]) == pytest.approx(expected, abs=0.002)

    heat = figure(page, "State of charge less the mean").locator(".plot").evaluate("plot => plot.data[0]")
    assert (heat["type"], len(heat["z"])) == ("heatmap", 144)
    assert fits(page, 380)


def test_a_comparison_and_a_sweep(opened):
    changes = {"duration": 0.3, "plant.averaged": 1}
    page = opened(socfmu.compare("chb-table1", ["chb_mpc", "chb_sort"], changes=changes, out="both").report)
    assert "chb_sort: A module's power passed" in page.locator(".verdict").inner_text()
    spread = figure(page, "Spread: highest SoC less lowest")
    spread.locator(".legendtoggle").first.click()
    page.wait_for_function("document.querySelector('.plot').data[0].visible === 'legendonly'")
    assert fits(page, 380)

    grid = {"inputs.p_ref": [5e4, 1e5], "plant.l_filter": [4e-3, 5e-3]}
    page = opened(socfmu.sweep("chb-table1", grid=grid, changes=changes, workers=1, out="sweep").report)
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(box => box.scrollWidth <= box.clientWidth)")
    headings = page.locator("thead th").all_inner_texts()
    assert "Active power from the grid, p_ref (W)" in headings and "Balancing time (s)" in headings
    assert fits(page, 380)


def test_users_text_stays_text_in_the_plots(opened, tmp_path):
    x = np.arange(3.0)
    few = Panel(HOSTILE, HOSTILE, x, [x], [HOSTILE], [1.0], HOSTILE, HOSTILE, x_names=[HOSTILE] * 3)
    many = Panel("many", "V", x, np.outer(x, np.arange(20.0)), [f"{HOSTILE}{k}" for k in range(20)], as_map=True)
    file = tmp_path / "page.html"
    file.write_text(page_text(socfmu.load_scenario("chb-table1"), HOSTILE, {}, {HOSTILE: [few, many]}), "utf-8")
    page = opened(file)
    assert page.locator(".plot").first.locator(".legendtext, .xtitle, .ytitle").all_text_contents() == [HOSTILE] * 4
    assert page.locator(".pick option").all_text_contents()[1] == f"{HOSTILE}0"
    assert page.evaluate("window.hit") is None and page.locator("img, b").count() == 0
