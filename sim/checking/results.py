"""Verdicts."""

from dataclasses import dataclass
from typing import Literal

from xorweave.common.errors import VerificationError

Status = Literal["passed", "failed", "proved", "not proved", "out of scope"]
SubjectKind = Literal["verilog", "vhdl", "netlist", "model"]

_SUBJECTS = {"verilog": "on the Verilog", "vhdl": "on the VHDL", "model": "the file was not run"}


@dataclass(frozen=True)
class Result:
    """One check of one module. `detail` says what it covered, or what went wrong.

    `subject` is what was run or proved. A simulation took `clocks` clocks, and had `words` whole
    words, frames or vectors to check; for a proof both are 0.
    """

    module: str
    method: str
    status: Status
    detail: str
    subject: SubjectKind = "verilog"
    words: int = 0
    clocks: int = 0

    @property
    def ok(self) -> bool:
        return self.status not in ("failed", "not proved")

    @property
    def how(self) -> str:
        """The method, and on what. For a netlist the method says that itself."""
        return ", ".join(filter(None, [self.method, _SUBJECTS.get(self.subject)]))

    def __str__(self) -> str:
        status = "not proved" if self.status == "out of scope" else self.status
        return f"{self.module}: {status} ({self.how}): {self.detail}"


class FailedError(VerificationError):
    """Some check failed. `results` has them all."""

    def __init__(self, results: list[Result]) -> None:
        failures = [str(result) for result in results if not result.ok]
        super().__init__("\n".join(failures) or "nothing was proved")
        self.results = results


def require_ok(results: list[Result]) -> list[Result]:
    """Returns the results, or raises if one failed, or if proofs were tried and none held."""
    proofs = [result for result in results if result.method == "proof"]
    none_proved = bool(proofs) and all(each.status != "proved" for each in proofs)
    if none_proved or not all(result.ok for result in results):
        raise FailedError(results)
    return results
