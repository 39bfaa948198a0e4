import pytest

from acquisition.errors import AcquisitionError
from acquisition.text import read_text

TEXT = "Señal (µV)\n1.5\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(saved, encoding, ending):
    assert read_text(saved(TEXT.replace("\n", ending), encoding=encoding)) == TEXT


@pytest.mark.parametrize("padding", [b"\x1a", bytes(5000)], ids=["ctrl-z", "zeros"])
def test_padding_is_dropped(saved, padding):
    assert read_text(saved(TEXT.encode() + padding)) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\x00" + b"x" * 50, "not plain text"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_not_text_is_refused(saved, content, cause):
    with pytest.raises(AcquisitionError, match=cause):
        read_text(saved(content))


def test_missing_file(tmp_path):
    with pytest.raises(AcquisitionError, match="Check the path"):
        read_text(tmp_path / "absent.toml")
