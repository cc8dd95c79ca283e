"""The real server, in real Chromium. A test waits for what it expects, never for a set time."""

import csv
import http.client
import re
import shlex
import shutil
import time
from urllib.parse import urlencode

import pytest

PATIENCE = 90  # seconds, for a very busy machine
OFFLINE = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = sync_api.expect
expect.set_options(timeout=1000 * PATIENCE)

MARKUP = "<img src=x onerror=document.title=1>"
LAG = f"""title = "{MARKUP}"
[inputs]
u = {{}}
[parameters]
k = 2
b = 3
[states]
x = "b*u - k*x"
"""
SLOW = LAG.replace("k*x", "tanh(k*x + b*u*" * 16 + "x" + ")" * 16)  # for SymPy to differentiate
CLICK = (
    "(text) => [...document.querySelectorAll('button')].find(b => b.textContent == text).click()"
)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if path is None:
        pytest.skip("there is no Chromium on the PATH")
    with sync_api.sync_playwright() as playwright:
        yield (browser := playwright.chromium.launch(executable_path=path, args=OFFLINE))
        browser.close()


def new_context(browser):
    """Return what is a fresh browser to a page: it shares no storage, cache or connection."""
    clipboard = ["clipboard-read", "clipboard-write"]
    context = browser.new_context(viewport={"width": 1366, "height": 768}, permissions=clipboard)
    context.set_default_timeout(1000 * PATIENCE)
    return context


@pytest.fixture(scope="session")
def usual(browser):
    return new_context(browser)


@pytest.fixture
def open_tab(usual, server):
    """Open the console. No tab may log an error or a warning, or ask anything of another host."""
    pages, complaints, addresses = [], [], []

    def open_on(lesson="", link=None, context=usual):
        pages.append(page := context.new_page())
        page.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("request", lambda request: addresses.append(request.url))
        page.on("websocket", lambda socket: addresses.append(socket.url))
        page.goto(link or f"{server.address}?lesson={lesson}")
        expect(page.locator(".state b")).to_have_text("ready")
        expect(page.locator(".command")).not_to_be_empty()  # the controls come last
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


@pytest.mark.slow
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


@pytest.mark.slow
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


OVERFLOWS = """() => [document.documentElement, ...document.querySelectorAll(
    "header, .controls, .lesson, .guide .fields, .notices p")]
    .filter(e => e.scrollHeight > e.clientHeight || e.scrollWidth > e.clientWidth)
    .map(e => e.className || e.tagName)"""
SCREENS = [{"width": w, "height": h} for w, h in ((1366, 768), (1024, 768), (768, 1024))]


@pytest.mark.slow
def test_every_step_of_every_lesson_fits_without_scrolling(open_tab, menu):
    def letters(step):
        return len(step.do + step.ask + step.see)

    page = open_tab("integrator")
    longest = max((step for each in menu.values() for step in each.lesson.steps), key=letters)
    for key, choice in menu.items():
        if choice.lesson.steps:
            page.get_by_label("Lesson or experiment").select_option(key)
        for number, step in enumerate(choice.lesson.steps, start=1):
            expect(page.locator(".do")).to_have_text(step.do)
            expect(page.locator(".see")).to_be_hidden()
            # A wrong prediction stays beside the answer, and so takes the most room.
            page.evaluate(CLICK, max(set(step.options) - {step.answer}, key=len))
            page.evaluate(CLICK, "Reveal")
            expect(page.locator(".see:visible")).to_have_text(step.see)
            for screen in SCREENS[::-1] if step is longest else ():
                page.set_viewport_size(screen)
                page.wait_for_function(f"() => !({OVERFLOWS})().length")  # it lays itself out anew
            assert page.evaluate(OVERFLOWS) == [], (key, number)
            page.keyboard.press("PageDown")


def test_a_typed_equation_is_identified_again_after_a_reload_and_from_its_link(open_tab, browser):
    def identified(page):
        page.get_by_label("Speed").select_option("inf")
        press(page, "OP")
        expect(page.locator(".state b")).to_have_text("finished")
        return page.locator(".estimates .label").all_text_contents()

    page = open_tab("identify&set.samples=300")
    press(page, "Equations")
    editor = page.get_by_role("textbox", name="Equations")
    editor.fill(LAG.replace("k*x", "k*x" + MARKUP))
    editor.press("Control+Enter")
    expect(mistake := page.locator(".marked .mistake")).to_contain_text("<img")
    text, line = editor.bounding_box(), page.locator(".marked").bounding_box()
    assert (line["y"] - text["y"]) / line["height"] == pytest.approx(7, abs=0.1)  # the eighth
    expect(page.locator(".state b")).to_have_text("ready")

    editor.fill(LAG)
    press(page, "Patch and run")
    expect(mistake).to_be_hidden()
    enter(page.get_by_label("seed"), "4")
    expect(page.locator(".command")).to_contain_text("--seed 4")
    labels = identified(page)
    assert float(page.locator(".label[data-name=k] text").nth(1).text_content()) == (
        pytest.approx(2, rel=0.05)
    )
    with page.expect_download() as download:
        press(page, "Download the model")
    assert download.value.path().read_text(encoding="utf-8") == LAG

    press(page, "Copy link")
    expect(page.locator(".copy")).to_have_attribute("data-done", "")
    copied = page.evaluate("navigator.clipboard.readText()")
    page.reload()
    expect(page.locator(".command")).to_contain_text("--seed 4")
    for again in (page, open_tab(link=copied, context=new_context(browser))):
        expect(again.locator(".state b")).to_have_text("ready")
        expect(again.locator(".editor textarea")).to_have_value(LAG)
        assert identified(again) == labels
        assert not again.locator("img").count()


def test_each_label_is_at_its_curves_end_and_a_warning_is_whole(open_tab):
    page = open_tab(
        "least-squares&set.c=-1,0.2&set.samples=500&set.period=0.1&set.plant_period=0.1"
    )
    page.set_viewport_size(SCREENS[1])
    page.get_by_label("Speed").select_option("inf")
    press(page, "OP")
    expect(page.locator(".warnings")).to_contain_text("missed deadline")
    assert page.evaluate(OVERFLOWS) == []
    small = page.locator(".estimates").bounding_box()["width"]
    press(page, "Enlarge estimates")
    wait_until(lambda: page.locator(".estimates").bounding_box()["width"] > 1.8 * small)
    gaps = page.evaluate("""() => [...document.querySelectorAll(".curve")].map((curve) => {
        const path = curve.firstChild, name = curve.dataset.name;
        const end = path.getPointAtLength(path.getTotalLength())
            .matrixTransform(path.getScreenCTM());
        const label = document.querySelector(`.label[data-name=${name}] text`);
        const box = label.getBoundingClientRect();
        return [label.textContent == name, box.left - end.x, box.top + box.height / 2 - end.y];
    })""")
    assert len(gaps) == 5 and all(same and 0 < x < 20 and abs(y) < 12 for same, x, y in gaps)


def test_the_keys_and_markup_in_a_link(open_tab):
    parts = urlencode({MARKUP: 1, "set.scale": MARKUP, f"pot.{MARKUP}": 1, "step": MARKUP})
    page = open_tab(f"scaling&{parts}")
    expect(page.locator(".notice")).to_contain_text("<img")
    assert not page.locator("img").count() and page.title() == "EAI 690 console"

    scale = page.get_by_label("scale (cm)")
    enter(scale, "12")
    expect(page.locator(".command")).to_contain_text("scale=12")
    expect(scale).not_to_be_focused()
    scale.fill("99")
    scale.press("Escape")
    expect(scale).to_have_value("12")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_contain_text("clicker")
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowRight")
    expect(page).to_have_url(re.compile(r"step=2.*set\.scale=12"))


def test_an_equation_that_takes_too_long_is_stopped_while_another_tab_runs(open_tab):
    slow, other = open_tab("identify"), open_tab("integrator")
    press(other, "OP")
    press(slow, "Equations")
    slow.get_by_role("textbox", name="Equations").fill(SLOW)
    press(slow, "Patch and run")
    expect(slow.locator(".console")).to_have_attribute("aria-busy", "true")
    press(other, "HOLD")
    expect(other.locator(".state b")).to_have_text("paused")
    assert slow.locator(".console").get_attribute("aria-busy") == "true"
    expect(slow.locator(".mistake.below")).to_contain_text("stopped after")
    expect(slow.locator(".command")).to_have_text("hybrid run identify --seed 0")


@pytest.mark.slow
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

    # An edit to the script shows with no reload.
    script = server.folder / "mine.py"
    script.write_text(script.read_text("utf-8").replace("<script>", "Edited"), "utf-8")
    expect(second.locator(".question")).to_contain_text("Edited")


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
