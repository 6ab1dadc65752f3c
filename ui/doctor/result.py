"""Defines the result that every check returns."""

from dataclasses import dataclass
from enum import StrEnum


class CheckOutcome(StrEnum):
    """Says how a check ended, in the word that is printed."""

    OK = "ok"
    WARNING = "warning"  # it records, but not as well as it could
    FAILED = "FAILED"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class CheckResult:
    """Holds what one check found and, if it did not pass, what to do about it."""

    check: str
    outcome: CheckOutcome
    finding: str
    remedy: str = ""


def failure(check: str, message: str) -> CheckResult:
    """Returns a FAILED result from a message whose first sentence is the cause, and the rest the remedy."""
    finding, _, remedy = message.partition(". ")
    return CheckResult(check, CheckOutcome.FAILED, finding.rstrip(".") + ".", remedy)


def pass_or_fail(
    check: str, passed: bool, finding: str, remedy: str, otherwise: CheckOutcome = CheckOutcome.FAILED
) -> CheckResult:
    """Returns an OK result if `passed`, and else one with the outcome `otherwise` and the remedy."""
    return (
        CheckResult(check, CheckOutcome.OK, finding)
        if passed
        else CheckResult(check, otherwise, finding, remedy)
    )
