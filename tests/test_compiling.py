"""Each numba wrapper gives the answer whatever has become of its cache."""

import importlib.util
import sys

import numba
import numpy as np
import pytest
from numba.core import caching

import analog.compiling
import digital.compiling


@pytest.fixture(params=[analog.compiling, digital.compiling], ids=["analog", "digital"])
def fresh(request, tmp_path, monkeypatch):
    """Return a function that compiles `ratio` as a new process would, and checks its answers."""
    source = tmp_path / "kernel.py"
    source.write_text("def ratio(a, b):\n    return a / b\n")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        spec = importlib.util.spec_from_file_location("kernel", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernel", module)
        spec.loader.exec_module(module)
        ratio = request.param.compiled(module.ratio)
        assert ratio(np.float64(3), np.float64(2)) == 1.5
        assert ratio(np.float64(3), np.float64(0)) == np.inf
        return ratio

    return run


def was_loaded(function):
    return bool(function.stats.cache_hits)


def refuse(*_):
    raise PermissionError(30, "Read-only file system")


def test_a_missing_cache_is_made_and_then_used(fresh):
    assert not was_loaded(fresh())
    assert was_loaded(fresh())


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda _: b"", bytes.upper]
)
def test_a_corrupt_cache_is_replaced(fresh, tmp_path, suffix, damage):
    fresh()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert not was_loaded(fresh())
    assert was_loaded(fresh())


def test_a_cache_that_can_be_neither_read_nor_replaced_is_done_without(fresh, tmp_path):
    fresh()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()  # unlike a permission, this stops root too
    assert not was_loaded(fresh())


def test_a_disk_that_takes_nothing_more_costs_only_the_cache(fresh, monkeypatch):
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    fresh()
    assert not was_loaded(fresh())


def test_no_folder_need_be_writable(fresh, monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert fresh().stats.cache_path is None


@pytest.mark.filterwarnings("error")
def test_with_numba_switched_off_the_function_is_interpreted(fresh, monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert not hasattr(fresh(), "signatures")


@pytest.mark.parametrize("fresh", [analog.compiling], indirect=True)
def test_only_a_compilation_says_what_it_is_doing(fresh, capsys, monkeypatch):
    fresh()
    assert capsys.readouterr() == ("", analog.compiling.NOTICE + "\n")
    fresh()
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    fresh()
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
