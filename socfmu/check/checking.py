"""Tries any FMI 2.0 FMU against the known habits of the hosts."""

import math
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from socfmu.check.archive import interfaces, read_description, unpack
from socfmu.check.binaries import binary_findings, binary_path
from socfmu.check.child import run_trials
from socfmu.check.description import description_findings
from socfmu.check.findings import EVERY, HOSTS, SEVERITIES, CheckReport
from socfmu.check.sources import source_findings
from socfmu.check.trials import TRIALS
from socfmu.fmu_src.binary_formats import built_for
from socfmu.fmu_src.errors import SocfmuError, unknown_name
from socfmu.fmu_src.platforms import host_platform, host_processor

MAX_TIMEOUT = 86_400.0


def check_fmu(path: str | Path, *, hosts: Iterable[str] | None = None, timeout: float = 60.0) -> CheckReport:
    """What will go wrong with this FMU in each host, and how to mend it.

    The FMU's binary runs in a child process, for `timeout` seconds at most. That guards against a crash or a hang, not
    against malice. A file that is no FMI 2.0 FMU, or is unsafe to unpack, raises SocfmuError.
    """
    path = Path(path)
    chosen = tuple(dict.fromkeys(host.lower() for host in ([hosts] if isinstance(hosts, str) else hosts or EVERY)))
    for host in chosen:
        if host not in HOSTS:
            raise SocfmuError(unknown_name("host", host, HOSTS))
    if math.isnan(timeout) or not 0.0 < timeout <= MAX_TIMEOUT:
        raise SocfmuError(f"timeout = {timeout:g} is out of range: it must be above 0 and at most {MAX_TIMEOUT:g} s.")
    with tempfile.TemporaryDirectory(prefix="socfmu-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch, "fmu").absolute()
        findings = unpack(path, folder)
        description = read_description(path, folder)
        for inspect in (description_findings, binary_findings, source_findings):
            findings += inspect(description, folder)
        tried: list[str] = []
        untried = "It was read but not run, since it has no binary for this machine."
        if _runs_here(description, folder):
            names = [name for name, each in TRIALS.items() if each.needs(description) and set(each.hosts) & set(chosen)]
            found, tried, untried = run_trials(folder, names, timeout)
            findings += found
    narrowed = (replace(each, hosts=tuple(host for host in each.hosts if host in chosen)) for each in findings)
    relevant = sorted((each for each in narrowed if each.hosts), key=lambda each: SEVERITIES.index(each.severity))
    return CheckReport(path, chosen, tuple(relevant), tuple(tried), untried)


def _runs_here(description: Any, folder: Path) -> bool:
    platform = host_platform()
    for interface in interfaces(description):
        binary = binary_path(folder, interface, platform)
        system, processors = built_for(binary.read_bytes() if binary.is_file() else b"")
        if system != platform.system or host_processor() not in processors:
            return False
    return True
