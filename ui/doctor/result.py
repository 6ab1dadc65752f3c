"""What a check finds."""

from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"  # it records, but not as well as it could
    FAILED = "FAILED"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Result:
    check: str
    verdict: Verdict
    finding: str
    remedy: str = ""


def judged(
    check: str, passed: bool, finding: str, remedy: str, otherwise: Verdict = Verdict.FAILED
) -> Result:
    return Result(check, Verdict.OK, finding) if passed else Result(check, otherwise, finding, remedy)
