"""Run docs/tutorial.ipynb in a real kernel, and read what it shows."""

import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """The code cells with their outputs."""
    folder, notebook = tmp_path_factory.mktemp("tutorial"), nbformat.read(TUTORIAL, 4)
    # With no folders to search, the kernel is this Python, whatever the user has installed.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_spec_manager=kernels, ip="127.0.0.1")
    client = NotebookClient(notebook, manager, timeout=600, startup_timeout=300)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder / "ipython"))
        client.execute(cwd=str(folder), cleanup_kc=True)
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_it_is_stored_without_outputs_and_its_links_lead_somewhere():
    notebook = nbformat.read(TUTORIAL, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    links = re.findall(r"\]\((\S+\.md)\)", " ".join(cell.source for cell in notebook.cells))
    assert links and all((TUTORIAL.parent / link).exists() for link in links)


def test_it_shows_pictures_and_tables_and_says_what_is_true(cells):
    shown = {}
    for cell in cells:
        for output in cell.outputs:
            if output.output_type == "execute_result":
                data = shown[cell.source.splitlines()[-1].partition("(")[0]] = output.data
                assert "<svg" in data.get("text/html", data.get("image/svg+xml"))
                assert len(data["text/plain"].splitlines()) < 50
            else:
                assert output.name == "stdout" or "% done" in output.text
    text = {name: " ".join(data["text/plain"].split()) for name, data in shown.items()}
    for name in ("result", "fit"):
        found = [float(re.search(rf" {each} ([\d.]+) ", text[name])[1]) for each in "bcd"]
        assert found == pytest.approx([4, 0.5, 0.2], rel=0.05)
        assert "Warning" not in text[name]
    assert "that could be chance. It clearly beats 1 of the 2" in text["hybrid.sweep"]
    assert "first with method=recursive-ml" in text["hybrid.sweep"]
    assert "FAILS" in text["linear.checks"] and "FAILS" not in text['fit.checks["y"]']
