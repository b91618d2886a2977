import json

import pytest

from pytest_tlc.cli import main


@pytest.fixture
def check(capsys):
    """Run `tlc check --json`. Return the exit code, and the JSON or else the one line of error."""

    def run(path, chip="TLC5921", length=1, *options):
        code = main(
            ["check", str(path), f"--chip={chip}", f"--length={length}", "--json", *options]
        )
        out, err = capsys.readouterr()
        if code == 2:
            assert (out, err.count("\n")) == ("", 1)
            return code, err
        assert err == ""
        return code, json.loads(out)

    return run


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name that says nothing of the format."""

    def save(content):
        path = tmp_path / "capture.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
