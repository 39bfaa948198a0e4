from pathlib import Path

import pytest

from acquisition import append_file


@pytest.mark.parametrize(("n_refusals", "content"), [(2, b"new"), (3, b"old")])
def test_a_file_that_windows_holds_is_waited_for(tmp_path, monkeypatch, n_refusals, content):
    refusals = [PermissionError(13, "in use")] * n_refusals
    replace = Path.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(append_file, "_BUSY_WAITS_S", (0, 0))
    monkeypatch.setattr(Path, "replace", busy)
    path = tmp_path / "results.json"
    path.write_bytes(b"old")
    if content == b"old":
        with pytest.raises(PermissionError):
            append_file.write_atomically(path, b"new")
    else:
        append_file.write_atomically(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]
