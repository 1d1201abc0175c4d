"""What a case finds: expected beside observed."""

from dataclasses import dataclass
from typing import NamedTuple

SAS, PUBLISHED, SOFTWARE, PAPER = "printed by SAS", "published", "independent software", "derived on paper"
SITE = "the site's own"


class Check(NamedTuple):
    item: str
    expected: str
    observed: str
    passed: bool


@dataclass(frozen=True)
class Outcome:
    name: str
    source: str
    evidence: str
    checks: list[Check]

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def passed(self) -> bool:
        return bool(self.checks) and not self.failures
