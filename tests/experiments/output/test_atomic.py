import os
from pathlib import Path

import pytest

from experiments.output import atomic_file, check_folder, staged_folder, write_text


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_text(encoding="utf-8")
        for path in folder.rglob("*")
    }


def interrupt_after(action):
    action()
    raise KeyboardInterrupt


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    write_text(tmp_path / "a.txt", "old ε")
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / "a.txt") as file:
        interrupt_after(lambda: file.write("new"))
    assert contents(tmp_path) == {"a.txt": "old ε"}


def test_a_failed_write_names_the_file_that_was_asked_for(tmp_path):
    (tmp_path / "a.txt").mkdir()
    with pytest.raises(OSError) as caught:
        write_text(tmp_path / "a.txt", "new")
    assert caught.value.filename == str(tmp_path / "a.txt")
    assert contents(tmp_path) == {"a.txt": False}


def test_staged_files_arrive_together_beside_the_users_own(tmp_path):
    write_text(tmp_path / "a.txt", "old")
    write_text(tmp_path / "mine.txt", "mine")
    with staged_folder(tmp_path) as stage:
        write_text(stage / "a.txt", "new")
        write_text(stage / "more" / "b.txt", "b")
        assert contents(tmp_path)["a.txt"] == "old"
    expected = {"a.txt": "new", "mine.txt": "mine", "more": False, "more/b.txt": "b"}
    assert contents(tmp_path) == expected


def test_an_interrupted_stage_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), staged_folder(tmp_path / "new" / "out") as stage:
        interrupt_after(lambda: write_text(stage / "a.txt", "new"))
    assert contents(tmp_path) == {}


def test_a_failure_in_the_stage_names_the_file_where_it_was_to_go(tmp_path):
    with pytest.raises(OSError) as caught, staged_folder(tmp_path) as stage:
        raise OSError(28, "No space left on device", str(stage / "report.html"))
    assert caught.value.filename == str(tmp_path / "report.html")


def test_no_staged_file_moves_if_one_cannot(tmp_path):
    (tmp_path / "b.txt").mkdir()

    def write_both():
        with staged_folder(tmp_path) as stage:
            write_text(stage / "a.txt", "a")
            write_text(stage / "b.txt", "b")

    with pytest.raises(IsADirectoryError):
        write_both()
    assert contents(tmp_path) == {"b.txt": False}


def test_checking_a_folder_leaves_no_trace(tmp_path):
    check_folder(tmp_path / "new" / "out")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_a_file_in_the_way_is_refused(tmp_path, folder):
    write_text(tmp_path / "file", "mine")
    with pytest.raises(OSError, match="a file is in the way"):
        check_folder(tmp_path / folder)
    assert contents(tmp_path) == {"file": "mine"}


@pytest.mark.parametrize("locked", ["a.txt", "more/b.txt", "z.txt"])
@pytest.mark.parametrize("links", [True, False])
def test_a_locked_file_leaves_every_file_as_it_was(tmp_path, monkeypatch, locked, links):
    for name in ("a.txt", "more/b.txt", "z.txt"):
        write_text(tmp_path / name, "old")
    before, replace = contents(tmp_path), os.replace

    def refuse(source, target, **_):
        raise PermissionError(13, "Access is denied", str(source), None, str(target))

    def write_all():
        with staged_folder(tmp_path) as stage:
            for name in ("a.txt", "fresh/c.txt", "more/b.txt", "z.txt"):
                write_text(stage / name, "new")

    monkeypatch.setattr(
        os, "replace", lambda a, b: (refuse if Path(b) == tmp_path / locked else replace)(a, b)
    )
    if not links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(PermissionError, match="close it") as caught:
        write_all()
    assert caught.value.filename == str(tmp_path / locked)
    assert contents(tmp_path) == before


def test_the_stage_has_ordinary_rights(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with staged_folder(tmp_path) as stage:
        assert stage.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
