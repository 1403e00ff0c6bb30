import textwrap
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from socfmu.check.findings import HOSTS, CheckReport
from socfmu.cli.console import print_table

_COLOURS = {"fails": "red", "warning": "yellow"}


def _paragraph(start: str, text: str) -> None:
    # Messages quote the FMU, which must not steer the terminal.
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    print(textwrap.fill(plain, 110, initial_indent=start, subsequent_indent=" " * len(start), break_on_hyphens=False))


def _show(report: CheckReport) -> None:
    print(f"{report.path}: {len(report.tried)} trials of its binary. {report.untried}".strip())
    numbered = list(enumerate(report.findings, 1))
    print_table(
        ["Host", "Verdict", "See"],
        (
            [
                HOSTS[host],
                Text(report.verdict(host), _COLOURS.get(report.verdict(host), "green")),
                ", ".join(str(number) for number, finding in numbered if host in finding.hosts),
            ]
            for host in report.hosts
        ),
    )
    for number, finding in numbered:
        _paragraph(f"{number:2}. ", f"[{finding.severity}] {finding.problem}")
        _paragraph("    ", f"Mend: {finding.mend}")


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE.fmu", help="Any FMI 2.0 FMU. Its code is run.")],
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Only this host: {', '.join(HOSTS)}. May be repeated.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="For all trials together.")] = 60.0,
) -> None:
    """Say what will go wrong with an FMU in each host. The exit code is 1 if it fails in any."""
    from socfmu.check.checking import check_fmu

    report = check_fmu(file, hosts=host, timeout=timeout)
    _show(report)
    if not report.passed:
        raise typer.Exit(1)


COMMANDS = {"check": check}
