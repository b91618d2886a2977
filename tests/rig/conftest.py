import pytest
from rig_texts import BENCH

from pytest_tlc.rig.files import load_rig


@pytest.fixture(autouse=True)
def _own_locks(tmp_path, monkeypatch):
    monkeypatch.setenv("TLC_LOCK_DIR", str(tmp_path))


@pytest.fixture
def save(tmp_path):
    def save(text=BENCH, name="bench.toml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return save


@pytest.fixture
def load(save):
    return lambda text=BENCH: load_rig(save(text))
