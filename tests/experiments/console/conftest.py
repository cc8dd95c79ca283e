"""The menu, and one real server for all the tests that need one."""

import math
import os
import re
import signal
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path
from types import SimpleNamespace

import pytest

from analog.compiling import NOTICE

SCRIPT = '''
from pathlib import Path
from analog import Patch
from hybrid import Experiment, setting

class Mine(Experiment):
    """<script>document.title = "taken"</script>"""

    fails: bool = setting(False, "<b>divide by zero</b>")
    path: str = "data.csv"

    def patch(self):
        patch = Patch()
        x = patch.integrator("<img src=x>", initial=0.5)
        patch.adc("x", x.connect(patch.pot('"$x_$', 0.1, x)))
        return patch

    def program(self, io):
        try:
            yield io.set_mode("OP")
            while True:
                yield io.delay(0.1)
                io.record(x=(yield io.read_adc("x")) / (not self.fails))
        finally:
            if not self.fails:
                Path(__file__).with_name("freed").touch()
'''


@pytest.fixture(scope="session")
def menu():
    from experiments.console.menu import build_menu

    return build_menu()


@pytest.fixture(scope="session")
def finish():
    """Run a bench to its end, and return its result."""

    def flat_out(bench):
        bench.start()
        bench.set_speed(math.inf)
        while bench.is_running:
            bench.tick(0.01)
        return bench.run.outcome

    return flat_out


@pytest.fixture(scope="session")
def chart():
    """Read the figures beside each curve of a bench's estimates, as a student would."""
    from experiments.console.displays.convergence import convergence_svg

    def figure(text):
        return float(text.replace("−", "-").replace("–", "nan").removesuffix(" %"))

    def read(bench):
        shown = {"now": {}, "truth": {}, "error": {}}
        for label in ET.fromstring(convergence_svg(bench, 500, 420)).findall("g[@class='label']"):
            name, *cells = (text.text for text in label.iter("text"))
            for column, cell in zip(shown.values(), cells, strict=False):
                column[name] = figure(cell)
        return SimpleNamespace(**shown)

    return read


@pytest.fixture(scope="session")
def script(tmp_path_factory):
    path = tmp_path_factory.mktemp("console") / "mine.py"
    path.write_text(SCRIPT, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def server(script):
    """`hybrid console mine.py`, which must end at Ctrl-C having complained of nothing."""
    pytest.importorskip("nicegui", reason="the extra 'console' is not installed")
    log = script.with_name("log")
    # NiceGUI changes its ways when it sees that pytest is running.
    environment = {key: value for key, value in os.environ.items() if "PYTEST" not in key}
    arguments = [sys.executable, "-m", "hybrid690", "console", script.name, "--port", "0"]
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            arguments, cwd=script.parent, env=environment, stdout=subprocess.PIPE, stderr=errors
        ) as process,
    ):
        try:
            found = re.search(r"http://127\.0\.0\.1:(\d+)/", process.stdout.readline().decode())
            assert found, log.read_text(encoding="utf-8")
            yield SimpleNamespace(address=found[0], port=int(found[1]), folder=Path(script.parent))
            if os.name == "posix" and signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
                process.send_signal(signal.SIGINT)
                assert process.wait(60) == 130
            assert set(log.read_text(encoding="utf-8").splitlines()) <= {NOTICE, "Interrupted."}
        finally:
            process.kill()
