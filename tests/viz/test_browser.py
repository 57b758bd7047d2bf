"""The report and the interactive map in headless Chromium, which can resolve no host name."""

import io
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import NAME, NEAR, b, centres, polygons, sample
from matplotlib.image import imread
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

import geohaz
from geohaz.messages.prose import percent

pytestmark = pytest.mark.slow
LEAFLET = Path("/usr/share/javascript/leaflet")
QUIET = [
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "disable-quic",
    "no-first-run",
]


@pytest.fixture
def browser(tmp_path):
    if not (shutil.which("chromium") and shutil.which("chromedriver") and LEAFLET.exists()):
        pytest.skip("needs Debian's chromium, chromium-driver and libjs-leaflet")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = [
        "headless",
        "disable-gpu",
        "window-size=1100,1000",
        "host-resolver-rules=MAP * ~NOTFOUND",
        "no-proxy-server",
    ]
    for flag in (
        *flags,
        *QUIET,
        f"user-data-dir={tmp_path / 'profile'}",
        *["no-sandbox"] * (os.geteuid() == 0),
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def visit(browser, path):
    """Open a page, and see that it asks nothing of the network and raises no error."""
    browser.get(path.as_uri())
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    urls = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert path.as_uri() in urls and not [url for url in urls if url.startswith(("http", "ws"))]
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def explore(browser, result, path):
    """Leaflet is the one thing that the page loads; here it is Debian's copy."""
    web = result.explore(tiles=None)
    page = re.sub(
        r'https://[^"]+/(leaflet\.(?:js|css))', rf"{LEAFLET.as_uri()}/\1", web.get_root().render()
    )
    path.write_text(page, "utf-8")
    visit(browser, path)
    settled = f"return {web.get_name()}.getZoom() > 3 && !{web.get_name()}._animatingZoom"
    WebDriverWait(browser, 30).until(lambda _: browser.execute_script(settled))
    return web.get_name()


def test_the_report(browser, bay_folder, tmp_path):
    zones = polygons(
        "name",
        [("<b>Oakland</b>", (-122.3, 37.75, -122.15, 37.85)), ("Sea", (-123, 37, -122.8, 37.2))],
    )
    geohaz.report(bay_folder, zones, out=tmp_path / "r")
    visit(browser, tmp_path / "r" / "report.html")
    browser.save_screenshot(tmp_path / "report.png")
    text = browser.find_element("tag name", "body").text
    assert re.search(r"1 <b>Oakland</b> \d+%", text) and "are not ranked (Sea)" in text
    assert browser.execute_script(
        "return document.documentElement.scrollWidth <= window.innerWidth"
    )
    assert browser.print_page().startswith("JVBER")  # a PDF, in base 64


def test_the_reports_map_zooms_and_gives_the_value_at_a_click(browser, tmp_path):
    name = "</script><img src=x onerror=alert(1)>"
    result = geohaz.hazard_map(b(recur_yr=40), **NEAR)
    assets = pd.DataFrame({"name": [name, "Elm"], "lon": [0.1, 0.45], "lat": [-0.1, 0.13]})
    geohaz.report(result, assets=assets, out=tmp_path / "r")
    visit(browser, tmp_path / "r" / "report.html")
    readout, picture = (browser.find_element("id", key) for key in ("readout", "map"))
    markers = {
        m.get_attribute("data-name"): m for m in browser.find_elements("class name", "marker")
    }
    for (asset, marker), value in zip(
        sorted(markers.items()), sample(result, NAME, assets[["lon", "lat"]].to_numpy())
    ):
        webdriver.ActionChains(browser).move_to_element(marker).click().perform()
        assert readout.text.startswith(asset) and f" {value:.0%} chance" in readout.text
        browser.execute_script("arguments[0].style.pointerEvents = 'none'", marker)
        webdriver.ActionChains(browser).move_to_element(marker).click().perform()
        assert readout.text.startswith("This place") and f" {value:.0%} chance" in readout.text

    def view():
        return np.array(picture.get_dom_attribute("viewBox").split(), float)

    browser.find_element("id", "whole").click()
    whole = view()
    browser.find_element("id", "in").click()
    np.testing.assert_allclose(view(), [*whole[2:] / 4, *whole[2:] / 2])
    webdriver.ActionChains(browser).drag_and_drop_by_offset(picture, 60, 0).perform()
    assert view()[0] < whole[2] / 4


def test_the_layer_switch_changes_the_legend(browser, bay_folder, tmp_path):
    explore(browser, geohaz.open_map(bay_folder), tmp_path / "bay.html")
    legend = browser.find_element("class name", "geohaz-legend")
    assert (
        "0.1 g, about intensity VI) on rock" in legend.text
        and "80% or more" in legend.text
        and "language model" in legend.text
    )
    webdriver.ActionChains(browser).move_to_element(
        browser.find_element("class name", "leaflet-control-layers")
    ).perform()
    browser.find_element(
        "xpath", "//label[contains(., 'Chance of severe shaking (40')]//input"
    ).click()
    assert "40 cm/s" in legend.text
    browser.save_screenshot(tmp_path / "explore.png")


def test_the_overlay_is_registered_and_faults_have_tooltips(browser, tmp_path):
    """Far north and far from the central meridian, where an unprojected image would be askew."""
    name, line = "<img src=x onerror=alert(1)>", shapely.LineString([(20, 64), (26, 64.5)])
    square = polygons("unit", [("Qm", (24, 66, 25, 66.4))])
    result = geohaz.hazard_map(
        b(name=name, geometry=line, recur_yr=5),
        geology=square,
        bounds=(14, 60, 28, 69),
        crs=32633,
        cell="2km",
        exceed="0.001g",
    )
    web = explore(browser, result, tmp_path / "north.html")

    def pixel(lon, lat):
        point = browser.execute_script(f"return {web}.latLngToContainerPoint([{lat}, {lon}])")
        return round(point["x"]), round(point["y"])

    screen = imread(io.BytesIO(browser.get_screenshot_as_png()))
    red = (screen[..., 0] - screen[..., 1] > 0.3) & (np.arange(screen.shape[1]) > 300)
    rows, cols = np.nonzero(red)
    np.testing.assert_allclose(
        [cols.min(), rows.min(), cols.max(), rows.max()], [*pixel(24, 66.4), *pixel(25, 66)], atol=2
    )

    actions = webdriver.ActionChains(browser)
    actions.w3c_actions.pointer_action.move_to_location(*pixel(20, 64))
    actions.perform()
    assert (
        browser.execute_script("return document.querySelector('.leaflet-tooltip').innerText")
        .split("\n")[0]
        .strip()
        == name
    )


def test_a_click_on_the_interactive_map_gives_the_value_there(browser, tmp_path):
    result = geohaz.hazard_map(b(recur_yr=40), **NEAR | {"exceed": ["0.2g", "0.4g"]})
    explore(browser, result, tmp_path / "map.html")
    click = """
        const map = Object.values(window).find((one) => one instanceof L.Map);
        map.fire("click", {latlng: L.latLng(arguments[1], arguments[0])});
        return map._popup.getContent();
    """
    places = centres(result, [12, 30], [20, 45]).to_crs(4326).get_coordinates().to_numpy()
    for name, value in ((NAME, "0.2"), ("probability_pga_0.4g", "0.4")):
        browser.find_element("xpath", f"//label[contains(., '({value} g')]//input").click()
        for place, chance in zip(places, sample(result, name, places)):
            assert f" {percent(chance)} chance" in browser.execute_script(click, *place)
    assert browser.execute_script(click, 5, 5) == "No data here."
