"""The records of a run that are known before it starts: who, where, with what."""

import getpass
import platform
from contextlib import suppress
from importlib.metadata import version

from pytest_tlc.plugin.settings import Settings
from pytest_tlc.plugin.targets import RigEntry
from pytest_tlc.report.verdict import timestamp
from pytest_tlc.report.verdict_file import RigRow, RunRow


def run_row(settings: Settings) -> RunRow:
    versions = {name: version(name) for name in ("pytest-tlc", "pytest", "pyftdi")}
    return RunRow(
        started=timestamp(),
        finished=None,
        host=platform.node(),
        operator=settings.operator or _user(),
        firmware=settings.firmware,
        seed=settings.silicon.seed,
        defects=list(settings.defects),
        waiver_file=str(settings.waivers) if settings.waivers else None,
        versions=versions | {"python": platform.python_version()},
    )


def rig_row(rig: RigEntry) -> RigRow:
    return RigRow(
        name=rig.name,
        chip=rig.chip.name,
        lengths=list(rig.lengths),
        mode=rig.mode,
        simulated=rig.simulated,
        dut=rig.dut,
        file=rig.file,
        sha256=rig.sha256,
    )


def _user() -> str | None:
    with suppress(OSError, KeyError):  # a container's user may have no name
        return getpass.getuser()
    return None
