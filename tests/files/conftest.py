import pytest

from sharpbounds.files import read


@pytest.fixture
def read_text(tmp_path):
    """Write text or bytes to a file, and read it."""

    def write_and_read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return write_and_read


@pytest.fixture
def cells():
    """A frame as plain lists, with None for missing values."""
    return lambda frame: frame.astype(object).where(frame.notna(), None).to_dict("list")
