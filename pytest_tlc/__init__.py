"""pytest-tlc. The names in `__all__` are the whole public Python interface.

They load on first use, because pytest imports this package in every run.
`tlc run` imports it before pytest does, which pytest would warn of: PYTEST_DONT_REWRITE
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pytest_tlc.bus.script import Sample, Set, Shift, Wait
    from pytest_tlc.chips.circuit import Fault
    from pytest_tlc.chips.tlc5952 import Detect
    from pytest_tlc.drivers.chain import Chain
    from pytest_tlc.drivers.tlc6c5816 import Tlc6c5816
    from pytest_tlc.drivers.tlc5921 import Tlc5921
    from pytest_tlc.drivers.tlc5922 import Tlc5922
    from pytest_tlc.drivers.tlc5952 import Tlc5952
    from pytest_tlc.errors import RigError, TimingViolation, Unverifiable
    from pytest_tlc.instruments.bench import Bench
    from pytest_tlc.instruments.protocols import Accuracy

_HOMES = {
    "bus.script": ("Sample", "Set", "Shift", "Wait"),
    "chips.circuit": ("Fault",),
    "chips.tlc5952": ("Detect",),
    "drivers": ("Chain", "Tlc5921", "Tlc5922", "Tlc5952", "Tlc6c5816"),
    "errors": ("RigError", "TimingViolation", "Unverifiable"),
    "instruments.bench": ("Bench",),
    "instruments.protocols": ("Accuracy",),
}

__all__ = [
    "Accuracy",
    "Bench",
    "Chain",
    "Detect",
    "Fault",
    "RigError",
    "Sample",
    "Set",
    "Shift",
    "TimingViolation",
    "Tlc6c5816",
    "Tlc5921",
    "Tlc5922",
    "Tlc5952",
    "Unverifiable",
    "Wait",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
