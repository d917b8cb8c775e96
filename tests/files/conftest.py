import pytest

import gmrfbench as gb


@pytest.fixture
def read(tmp_path):
    """Read sensors from a file with this content."""

    def read(content, **options):
        path = tmp_path / "sensors.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gb.read_sensors(path, **options)

    return read
