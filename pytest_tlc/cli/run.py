"""`tlc run`: the shipped suite, from any folder."""

import pytest

SUITE = ["--pyargs", "pytest_tlc.conformance"]


def run(arguments: list[str]) -> int:
    return int(pytest.main([*SUITE, *arguments]))
