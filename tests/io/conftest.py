import pytest

import vrtlib as vr


@pytest.fixture
def load(tmp_path):
    def read(text, **options):
        path = tmp_path / "plan.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return vr.load_network(path, **options)

    return read
