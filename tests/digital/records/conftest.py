import pytest

from digital import read_record


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read a record from its text or its bytes."""
    path = tmp_path_factory.mktemp("records") / "record.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_record(path)

    return read
