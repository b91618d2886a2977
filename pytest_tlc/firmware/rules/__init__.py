"""The controller requirements as rules: the shared ones by topic, the rest by chip."""

from pytest_tlc.firmware.rules.chain import ChainRules
from pytest_tlc.firmware.rules.tlc6c5816 import Tlc6c5816Rules
from pytest_tlc.firmware.rules.tlc5921 import Tlc5921Rules
from pytest_tlc.firmware.rules.tlc5922 import Tlc5922Rules
from pytest_tlc.firmware.rules.tlc5952 import Tlc5952Rules

RULES: dict[str, type[ChainRules]] = {
    rules.chip.name: rules for rules in (Tlc5921Rules, Tlc5922Rules, Tlc5952Rules, Tlc6c5816Rules)
}
