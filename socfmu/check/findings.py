"""What a check finds, and the hosts that it speaks of."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

HOSTS = {
    "simulink": "Simulink",
    "openmodelica": "OpenModelica",
    "omsimulator": "OMSimulator",
    "plecs": "PLECS",
    "fmpy": "FMPy",
    "real-time": "Speedgoat, dSPACE",
}
EVERY = tuple(HOSTS)
DESKTOP = tuple(host for host in HOSTS if host != "real-time")
NOT_PYTHON = tuple(host for host in DESKTOP if host != "fmpy")

Severity = Literal["fails", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("fails", "warning", "note")


@dataclass(frozen=True)
class Finding:
    rule: str
    severity: Severity
    hosts: tuple[str, ...]
    problem: str
    mend: str


@dataclass(frozen=True)
class CheckReport:
    path: Path
    hosts: tuple[str, ...]
    findings: tuple[Finding, ...]
    """The gravest first."""
    tried: tuple[str, ...]
    """The trials that were run on the binary."""
    untried: str
    """Why others were not; empty if all that apply were."""

    @property
    def passed(self) -> bool:
        return all(finding.severity != "fails" for finding in self.findings)

    def of(self, host: str) -> list[Finding]:
        return [finding for finding in self.findings if host in finding.hosts]

    def verdict(self, host: str) -> str:
        gravest = next((finding.severity for finding in self.of(host)), "note")
        return "no fault found" if gravest == "note" else gravest


def some(names: list[str], most: int = 4) -> str:
    """The first few, for a message."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
