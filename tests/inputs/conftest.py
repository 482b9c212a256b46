import pytest

from galegrid.inputs.tables import read_table


@pytest.fixture
def table_of(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return read
