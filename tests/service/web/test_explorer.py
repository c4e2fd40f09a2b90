"""The page, in headless Chromium."""

import io
import json
import re
import subprocess
import sys
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import service
from tests.support.helpers import problem_of, program
from tests.support.proxy import running_proxy
from tests.support.servers import HANG_S

MARKUP = "<img src=x onerror=window.ran=1><b>bold</b>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

expect.set_options(timeout=1000 * HANG_S)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET, timeout=1000 * HANG_S)


@pytest.fixture(scope="module")
def window(browser):
    """One window for all tests, since Chromium takes far longer to open a window than a tab."""
    with browser.new_context(viewport={"width": 1366, "height": 768}, locale="en-US") as context:
        context.set_default_timeout(1000 * HANG_S)
        context.new_page()  # The window would close with its last tab.
        yield context


@pytest.fixture
def page(window, server, keyed_server):
    """A new tab, which must ask nothing of any other host, and log no error."""
    page, complaints = window.new_page(), []
    own = (f"{server.url}/", f"{keyed_server.url}/", "data:", "blob:")

    def note_other_hosts(request):
        if not request.url.startswith(own):
            complaints.append(request.url)

    window.on("request", note_other_hosts)  # The window also hears any tab that the page opens.
    page.on("pageerror", complaints.append)
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    yield page
    page.close()
    window.remove_listener("request", note_other_hosts)
    assert complaints == []


def field(page, name):
    return page.locator(f'[name="{name}"]')


def shown(page, words):
    expect(page.locator("#status")).to_contain_text(words)


def copied(page, kind):
    page.click(f"[data-copy={kind}]")
    return page.input_value("#copied")


def test_the_main_path(page, server, tmp_path):
    page.goto(server.url)
    shown(page, "seed 1.")
    expect(page.locator("#plots img")).to_have_count(6)
    field(page, "environment").select_option("urban_micro")
    shown(page, "urban_micro, seed 1.")
    field(page, "layout").select_option("network")
    field(page, "seed").fill("42")
    page.get_by_text("Options", exact=True).click()
    expect(field(page, "options.far_scatterers")).to_be_hidden()
    field(page, "options.line_of_sight").select_option("true")
    page.click("#show")
    shown(page, "urban_micro, seed 42")
    assert page.locator("#plot-map").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0

    request = {"seed": 42, "environment": "urban_micro", "network": {}, "options": {"line_of_sight": True}}
    expected = service.generate(request | {"time": {"samples": 200}}).h
    with page.expect_download() as download:
        page.click("[data-download=npz]")
    np.testing.assert_array_equal(np.load(io.BytesIO(download.value.path().read_bytes()))["h"], expected)
    subprocess.run([sys.executable, "-c", copied(page, "python") + "\nh.tofile('h')"], cwd=tmp_path, check=True)
    assert (tmp_path / "h").read_bytes() == expected.tobytes()
    subprocess.run(["sh", "-c", copied(page, "curl")], cwd=tmp_path, check=True, capture_output=True)
    np.testing.assert_array_equal(np.load(tmp_path / "channel.npz")["h"], expected)
    assert '"seed":42' in copied(page, "matlab")

    link, picture = copied(page, "link"), page.get_attribute("#plot-fading", "src")
    page.goto("about:blank")
    page.goto(link)
    shown(page, "urban_micro, seed 42")
    assert page.get_attribute("#plot-fading", "src") == picture
    expect(field(page, "options.line_of_sight")).to_have_value("true")


def test_an_error_appears_beside_its_field(page, server):
    page.goto(f"{server.url}/#" + quote(json.dumps({"request": {"links": {"distance_m": 5}}})))
    expect(page.locator('[id="links.distance_m-error"]')).to_contain_text("at least 35 m")
    expect(page.locator("[data-download=mat]")).to_be_disabled()
    field(page, "links.distance_m").fill("250, 900")
    field(page, "link").fill("1")
    page.click("#show")
    shown(page, "Link 1 of")
    expect(page.locator("[aria-invalid]")).to_have_count(0)


def test_markup_stays_text(page, server):
    page.goto(f"{server.url}/#" + quote(json.dumps({"request": {"environment": MARKUP}})))
    expect(page.locator("#environment-error")).to_contain_text(MARKUP)
    field(page, "environment").select_option("case_1")
    shown(page, "case_1")
    field(page, "seed").fill(MARKUP)
    page.click("#show")
    expect(page.locator("#seed-error")).to_contain_text(MARKUP)
    assert page.locator("b, img:not([id^=plot-])").count() == 0 and page.evaluate("window.ran") is None


def test_a_pattern_file(page, server):
    page.goto(server.url)
    shown(page, "seed 1.")
    upload = field(page, "bs_array.pattern_table")
    upload.set_input_files({"name": "a.txt", "mimeType": "text/plain", "buffer": b"no numbers"})
    expect(page.locator('[id="bs_array.pattern_table-error"]')).to_contain_text("not an MSI file")
    upload.set_input_files(
        {"name": "<b>.msi", "mimeType": "text/plain", "buffer": b"GAIN 9 dBi\nHORIZONTAL 4\n0 6\n90 0\n180 6\n270 9\n"}
    )
    expect(page.locator("details .note").first).to_contain_text("<b>.msi: 9 dBi at -90°")
    shown(page, "seed 1.")
    field(page, "bs_array.pattern_table-direction").select_option("counterclockwise")
    expect(page.locator("details .note").first).to_contain_text("9 dBi at 90°")
    shown(page, "seed 1.")
    assert "angles_deg" in copied(page, "link")


def test_the_calibration_report(page, server):
    page.goto(server.url)
    shown(page, "seed 1.")

    def with_few_links(route):
        """Shorten the run. The default one has a test of its own."""
        route.continue_(post_data=json.dumps(route.request.post_data_json | {"link_count": 300}))

    page.route("**/v1/calibration*", with_few_links)
    page.click("#calibrate")
    report = page.frame_locator("#report iframe")
    expect(report.locator(".verdict")).to_contain_text("checks")
    expect(report.locator("svg")).to_have_count(10)


def test_a_key_is_asked_for_and_kept_out_of_links(page, keyed_server):
    page.goto(keyed_server.url)
    page.fill("#key", "wrong")
    page.keyboard.press("Enter")
    expect(page.locator("#key-error")).to_contain_text("did not accept")
    page.fill("#key", "first-secret")
    page.keyboard.press("Enter")
    shown(page, "seed 1.")
    assert not any("secret" in copied(page, kind) for kind in ("link", "curl", "python", "matlab"))
    assert "$SCM_API_KEY" in copied(page, "curl")


def test_a_phone_shows_a_picture_first_and_nothing_overflows(page, server):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(server.url)
    shown(page, "seed 1.")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#plots img").first).to_be_in_viewport()
    page.click("#to-form")
    expect(field(page, "environment")).to_be_in_viewport()


def click_on_the_map(page, east, north):
    """Click at shares of the picture's width and height, and return the request that the page then posts."""
    box = page.locator("#plot-map").bounding_box()
    with page.expect_response("**/v1/plots*") as reply:
        page.click("#plot-map", position={"x": east * box["width"], "y": (1 - north) * box["height"]})
    shown(page, "Link 0")
    return reply.value.request.post_data_json


def test_a_user_is_placed_and_a_route_drawn_by_clicking(page, server):
    page.goto(server.url)
    shown(page, "seed 1.")
    with page.expect_response("**/v1/plots*") as reply:
        field(page, "environment").select_option("inf_sl")
    shown(page, "inf_sl")
    expect(page.locator("#warnings li")).to_have_count(0)
    assert reply.value.json()["request"]["carrier_frequency_hz"] == 3.5e9
    low_m, high_m = np.array(next(each for each in reply.value.json()["plots"] if each["id"] == "map")["corners_m"])
    placed = click_on_the_map(page, *(np.array([30, 45]) - low_m) / (high_m - low_m))["network"]["user_positions_m"]
    np.testing.assert_allclose(placed, [[30, 45]], atol=0.5)
    page.check("[value=route]")
    request = click_on_the_map(page, 0.7, 0.55)
    assert request["network"]["waypoints_m"][0] == placed[0] and request["options"]["moving"]
    expect(page.locator("#plot-route_powers")).to_be_visible()
    field(page, "environment").select_option("urban_micro")  # It has no routes, and its map is another one.
    shown(page, "urban_micro")
    expect(page.locator("#plots img")).to_have_count(6)


def test_presets_are_grouped_and_described(page, server):
    page.goto(server.url)
    expect(page.locator('optgroup[label="Tapped delay"] option')).to_have_count(11)
    field(page, "environment").select_option("eva")
    expect(page.locator("#environment-description")).to_contain_text("Extended Vehicular A")
    page.get_by_text("Overrides", exact=True).click()
    field(page, "overrides.correlation").select_option("high")
    page.click("#show")
    expect(page.locator("#plots img")).to_have_count(4)


def test_a_panel_over_a_cdl(page, server):
    page.goto(server.url)
    shown(page, "seed 1.")
    field(page, "environment").select_option("cdl_c")
    shown(page, "cdl_c")
    for name, value in (("rows", "4"), ("panel_rows", "2"), ("panel_vertical_spacing_wavelengths", "1")):
        field(page, f"bs_array.panel.{name}").fill(value)
    page.click("#show")
    expect(page.locator('[id="bs_array.panel.panel_vertical_spacing_wavelengths-error"]')).to_contain_text("overlap")
    field(page, "bs_array.panel.panel_vertical_spacing_wavelengths").fill("3")
    with page.expect_response("**/v1/plots*") as reply:
        page.click("#show")
    assert reply.value.json()["request"]["bs_array"]["panel"]["rows"] == 4
    expect(page).to_have_url(re.compile("panel"))
    page.reload()
    expect(field(page, "bs_array.panel.rows")).to_have_value("4")


def test_the_api_reference_needs_no_internet(page, server):
    page.goto(f"{server.url}/docs")
    page.get_by_text("/v1/coefficients").first.click()
    expect(page.get_by_text("Request body")).to_be_visible()


def test_the_api_reference_under_a_prefix(window, server, tmp_path):
    with running_proxy(tmp_path, [server], "/lab/scm") as port, window.new_page() as page:
        page.goto(f"http://127.0.0.1:{port}/lab/scm/docs")
        for words in ("/v1/limits", "Try it out"):
            page.get_by_text(words).first.click()
        with page.expect_response(f"http://127.0.0.1:{port}/lab/scm/v1/limits") as answered:
            page.get_by_role("button", name="Execute").click()
        assert answered.value.status == 200


@pytest.mark.parametrize(
    "request_",
    [
        {"environment": "case_4", "bs_array": {"elements": 5}, "links": {"speed_kmh": 0}, "time": {"samples": 1}},
        {"environment": "tdl_d", "bs_array": {"elements": 32}, "overrides": {"correlation": "high"}},
        {"options": {"mid_paths": True}},
        {"environment": "cdl_e", "bs_array": {"panel": {"rows": 8}, "slants_deg": [45, -45], "pattern": "tr38901"}},
        {"environment": "3gpp2_e", "links": {"count": 10**9}, "time": {"samples": 10**9, "first_sample": 10**6}},
        {
            "environment": "ellipse_macro",
            "network": {"users": 10**6, "user_area": "all_cells"},
            "ms_array": {"slants_deg": [0, 90]},
        },
    ],
)
def test_plots_of_any_request_stay_small(http, request_):
    response = http.post("/v1/plots", json=request_ | {"seed": 1})
    plots = 4 if request_.get("environment") == "tdl_d" else 6  # taps have no angles
    plots += 3 * ("network" in request_) + 2 * ("panel" in request_.get("bs_array", {}))
    assert len(response.json()["plots"]) == plots and len(response.content) < 3 << 20
    assert "link" in problem_of(http.post("/v1/plots?link=1000000000000", json=request_))
