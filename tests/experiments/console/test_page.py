"""The real server, in real Chromium. A test waits for what it expects, never for a set time."""

import csv
import http.client
import re
import shlex
import shutil
import time

import pytest

PATIENCE = 90  # seconds, for a very busy machine
sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = sync_api.expect
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if path is None:
        pytest.skip("there is no Chromium on the PATH")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(1000 * PATIENCE)
        yield context
        browser.close()


@pytest.fixture
def open_tab(browser, server):
    """Open the console. No tab may log an error or a warning, or ask anything of another host."""
    pages, complaints, addresses = [], [], []

    def open_on(lesson):
        pages.append(page := browser.new_page())
        page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("request", lambda request: addresses.append(request.url))
        page.on("websocket", lambda socket: addresses.append(socket.url))
        page.goto(f"{server.address}?lesson={lesson}")
        expect(page.locator(".state b")).to_have_text("ready")
        expect(page.locator(".command")).to_contain_text("hybrid run")  # the controls come last
        return page

    yield open_on
    for page in pages:
        page.close()
    assert not complaints
    ours = re.compile(rf"data:|(blob:)?(http|ws)://127\.0\.0\.1:{server.port}/")
    assert addresses and all(map(ours.match, addresses))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def wait_until(is_true):
    deadline = time.monotonic() + PATIENCE
    while not is_true():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def reading(page, selector):
    return float(page.inner_text(selector).split()[0].replace("−", "-").replace(",", ""))


def test_op_moves_the_trace_hold_freezes_it_and_a_pot_drives_it_into_overload(open_tab):
    page = open_tab("integrator")
    page.get_by_label("hardware").select_option("ideal")  # which has no drift and no noise
    expect(page.locator(".volts")).to_have_text("−8.000 V")
    enter(page.get_by_label("Setting of pot rate"), "0.005")  # so that no delay can overload it

    def trace():
        return page.locator(".recorder svg svg path[stroke='#0072b2']").get_attribute("d")

    press(page, "OP")
    wait_until(lambda: reading(page, ".volts") > -8)
    before = trace()
    wait_until(lambda: trace() != before)

    press(page, "HOLD")
    expect(page.locator(".mode.hold")).to_have_attribute("aria-pressed", "true")
    frozen, volts, then = trace(), reading(page, ".volts"), reading(page, ".time b")
    assert volts == pytest.approx(-8 + 0.05 * then, abs=0.002)
    page.wait_for_timeout(200)
    assert trace() == frozen
    page.keyboard.press("p")  # time passes, but the integrator holds
    wait_until(lambda: reading(page, ".time b") > then + 0.2)
    assert reading(page, ".volts") == volts

    page.get_by_label("hardware").select_option("eai690")
    expect(page.locator(".lamp.off")).to_have_text("x")
    expect(page.locator(".command")).to_contain_text("hybrid run")
    page.get_by_label("Speed").select_option("10")
    press(page, "OP")
    page.get_by_label("Pot rate", exact=True).press("End")
    expect(page.get_by_label("Setting of pot rate")).to_have_value("1.0000")
    expect(page.locator(".lamp.lit").first).to_have_text("x")
    expect(page.locator(".command")).to_contain_text("by hand")


def test_an_identification_ends_as_hybrid_run_does_and_downloads(open_tab, cli):
    page = open_tab("scalar-gain")
    press(page, "OP")
    enter(page.get_by_label("samples"), "many")
    expect(page.locator("[data-setting=samples] .error")).to_contain_text("a whole number")
    expect(page.locator(".state b")).to_have_text("running")
    enter(page.get_by_label("samples"), "300")
    enter(page.get_by_label("seed"), "5")
    command = "hybrid run scalar-gain --set samples=300 --seed 5"
    expect(page.locator(".command")).to_have_text(command)
    page.get_by_label("Speed").select_option("inf")
    press(page, "OP")
    expect(page.locator(".state b")).to_have_text("finished")

    files = {}
    for name in ("Report", "Samples"):
        with page.expect_download() as download:
            press(page, name)
        files[name] = download.value.path().read_text(encoding="utf-8")
    estimates = cli(*shlex.split(command)[1:], "--json").json["estimates"]
    *_, last = csv.DictReader(files["Samples"].splitlines())
    assert {name: float(last[name]) for name in estimates} == estimates
    assert command in files["Report"] and f"{estimates['a1']:.4f}" in files["Report"]
    expect(page.locator(".estimates")).to_contain_text(f"{estimates['b1']:.3f}".replace("-", "−"))


def test_every_step_of_every_lesson_fits_without_scrolling(open_tab, menu):
    page = open_tab("integrator")
    overflows = """() => [document.documentElement, ...document.querySelectorAll(
        "header, .controls, .lesson, .guide .fields")]
        .filter(e => e.scrollHeight > e.clientHeight || e.scrollWidth > e.clientWidth)
        .map(e => e.className || e.tagName)"""
    for key, choice in menu.items():
        if choice.lesson.steps:
            page.get_by_label("Lesson or experiment").select_option(key)
        for number, step in enumerate(choice.lesson.steps, start=1):
            page.keyboard.press(str(number))
            expect(page.locator(".see")).to_have_text(step.see)
            assert page.evaluate(overflows) == [], (key, number)


def test_each_tab_has_its_own_machine_which_is_freed_when_it_closes(open_tab, server):
    first, second = open_tab("mine"), open_tab("mine")
    press(first, "OP")
    wait_until(lambda: reading(first, ".samples b") > 0)
    expect(second.locator(".state b")).to_have_text("ready")
    assert not (server.folder / "freed").exists()
    first.close()
    wait_until((server.folder / "freed").exists)

    # A script's names stay text, its own text cannot be changed, and its error is shown.
    expect(second.locator(".question")).to_contain_text("<script>")
    expect(second.locator(".lamp")).to_have_text("<img src=x>")
    press(second, "Settings")
    dialog = second.get_by_role("dialog")
    expect(dialog.get_by_label("path")).to_be_disabled()
    dialog.get_by_label("fails").select_option("true")
    press(second, "Close")
    press(second, "OP")
    expect(second.locator(".message")).to_contain_text("ZeroDivisionError")
    assert second.title() == "EAI 690 console"


SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport="
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def test_the_server_answers_only_its_own_page(server):
    def status(path, headers):
        connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            connection.close()
            return response.status

    ours, other = f"127.0.0.1:{server.port}", "other.example"
    assert status("/?lesson=../mine.py", {"Host": f"localhost:{server.port}"}) == 200
    assert status(SOCKET + "websocket", UPGRADE | {"Origin": f"http://{ours}"}) == 101
    assert status(SOCKET + "websocket", UPGRADE) == 403
    for headers in (
        {"Origin": f"http://{other}"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{server.port + 1}"},
        {"Host": other, "Origin": f"http://{other}"},
        {"Host": f"localhost.{other}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
    ):
        assert status("/", headers) == 403
        assert status(SOCKET + "polling", headers) == 403
        assert status(SOCKET + "websocket", UPGRADE | headers) == 403
