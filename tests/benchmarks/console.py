"""The console at full speed in Chromium: updates a second, how soon a button answers, and memory.

An update is counted in the page, when the strip chart there is replaced. A button is timed there
too, from its click until its label shows that the machine has obeyed. Memory is the server's
resident size. It grows until the trace and the first million rows have filled their bounds.
"""

import re
import shutil
import statistics
import subprocess
import sys
import time

SAMPLES = 4_000_000
LONGEST_SECONDS = 600
COUNT_UPDATES = """() => {
    window.updates = 0;
    new MutationObserver(() => window.updates++)
        .observe(document.querySelector(".recorder > div"), { childList: true });
}"""
TIME_BUTTON = """() => new Promise((answered) => {
    const button = document.querySelector(".toggle"), start = performance.now();
    const label = button.textContent;
    const watcher = new MutationObserver(() => {
        if (button.textContent === label) return;
        watcher.disconnect();
        answered(performance.now() - start);
    });
    watcher.observe(button, { childList: true, characterData: true, subtree: true });
    button.click();
})"""


def run_flat_out(page, key):
    page.get_by_label("Lesson or experiment").select_option(key)
    page.locator(".command", has_text=f"run {key} ").wait_for()
    page.get_by_label("Speed").select_option("inf")
    page.get_by_role("button", name="OP", exact=True).click()
    page.locator(".state", has_text="running").wait_for()


def progress(page):
    samples = int(page.inner_text(".samples b").replace(",", ""))
    return time.perf_counter(), page.evaluate("updates"), samples


def measure(page, memory):
    page.evaluate(COUNT_UPDATES)
    run_flat_out(page, "scalar-gain")
    print(
        f"{'samples':>10}{'updates/s':>11}{'samples/s':>11}{'Pause, ms':>11}{'worst':>7}{'MB':>6}"
    )
    deadline, samples = time.perf_counter() + LONGEST_SECONDS, 0
    for goal in range(SAMPLES // 8, SAMPLES + 1, SAMPLES // 8):
        first, delays, largest = progress(page), [], 0
        while samples < goal and time.perf_counter() < deadline:
            time.sleep(2)
            delays.append(page.evaluate(TIME_BUTTON))
            page.evaluate(TIME_BUTTON)  # run again
            now, updates, samples = progress(page)
            largest = max(largest, memory())
        if delays:
            seconds = now - first[0]
            print(
                f"{samples:10,}{(updates - first[1]) / seconds:11.1f}"
                f"{(samples - first[2]) / seconds:11,.0f}{statistics.median(delays):11.0f}"
                f"{max(delays):7.0f}{largest / 1e6:6.0f}",
                flush=True,
            )
    for key in ("matrix-gain", "kw-instant", "kw-integral", "identify"):
        run_flat_out(page, key)
        for name in ("samples", "iterations"):
            if (field := page.locator(f".guide [data-setting={name}] input")).count():
                field.fill("1000000")
                field.press("Enter")
        page.locator(".command", has_text="1000000").wait_for()
        page.evaluate(TIME_BUTTON)
        first = progress(page)
        time.sleep(4)
        now, updates, _ = progress(page)
        rate = (updates - first[1]) / (now - first[0])
        print(f"{key}: {rate:.1f} updates/s, Pause in {page.evaluate(TIME_BUTTON):.0f} ms")


def main():
    try:
        import psutil
        from playwright.sync_api import sync_playwright
    except ImportError as error:
        print(f"{error.name} is not installed. It comes with the extra 'dev'.")
        return
    if not (chromium := shutil.which("chromium")):
        print("There is no chromium on the PATH.")
        return
    arguments = ["console", "scalar-gain", "--set", f"samples={2 * SAMPLES}", "--port", "0"]
    command = [sys.executable, "-m", "hybrid690", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium)
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                page.locator(".state", has_text="ready").wait_for()
                measure(page, lambda: psutil.Process(server.pid).memory_info().rss)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
