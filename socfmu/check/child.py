"""Runs trials in a child process, which notes its progress in a file so that a crash or a hang can be placed."""

import ctypes
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from socfmu.check.findings import DESKTOP, Finding
from socfmu.check.host import HostError
from socfmu.check.trials import TRIALS, Subject

_FIRST = next(iter(TRIALS))


def run_trials(folder: Path, names: Sequence[str], timeout: float) -> tuple[list[Finding], list[str], str]:
    """The findings, the trials that were run, and why any others were not. Scratch files go beside `folder`."""
    deadline, left = time.monotonic() + timeout, list(names)
    findings: list[Finding] = []
    tried: list[str] = []
    untried = ""
    notes, console = folder.with_name("progress"), folder.with_name("console")
    while left and not untried:
        notes.write_bytes(b"")
        code = _run_child([str(folder), str(notes), *left], console, deadline - time.monotonic())
        outcomes = dict(json.loads(line) for line in notes.read_text("utf-8").splitlines())
        if not outcomes:
            reason = "the time limit was too short" if code is None else f"Python failed: {_last_line(console)}"
            return findings, tried, f"Some trials could not start, because {reason}"
        tried += outcomes
        left = left[len(outcomes) :]
        name, outcome = list(outcomes.items())[-1]
        if outcome is None and code is None:
            problem = f"{TRIALS[name].title}: it had not answered when the limit of {timeout:g} s ran out."
            mend = "Find what it waits for or loops on. If it is only slow, raise --timeout."
            findings.append(Finding(name, "fails", TRIALS[name].hosts, problem, mend))
            untried = "The time limit ended the trials." if left else ""
        elif outcome != "":
            findings.append(TRIALS[name].finding(outcome or f"It crashes or ends its host (exit code {code})."))
            untried = "The other trials were left out, since a plain run fails." if name == _FIRST else ""
        if (printed := _last_line(console)) and not any(each.rule == "prints" for each in findings) and outcome == "":
            problem = f'It prints to the host\'s console: "{printed}"'
            findings.append(Finding("prints", "note", DESKTOP, problem, "Send messages to the host's logger."))
    return findings, tried, untried


def _run_child(arguments: list[str], console: Path, timeout: float) -> int | None:
    """The exit code, or None if time ran out. Its output goes to a file: a pipe could be held open by its children."""
    scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(console.parent))
    with console.open("wb") as output:
        try:
            return subprocess.run(
                [sys.executable, "-P", "-m", __name__, *arguments],
                cwd=console.parent,
                env={**os.environ, **scratch},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=max(timeout, 0.0),
            ).returncode
        except subprocess.TimeoutExpired:
            return None


def _last_line(console: Path) -> str:
    with console.open("rb") as file:
        file.seek(max(console.stat().st_size - 2000, 0))
        return file.read().decode(errors="replace").strip().rpartition("\n")[2][:200]


def outcome_of(name: str, subject: Subject) -> str:
    """What went wrong; empty if nothing did."""
    try:
        TRIALS[name].run(subject)
    except HostError as error:
        return str(error) or "It fails without a reason."
    except OSError as error:  # How Windows reports a crash.
        return f"It crashes its host ({error})."
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return ""


def _main(folder: str, notes: str, *names: str) -> None:
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(0x8003)  # No dialog box at a crash.
    subject = Subject(Path(folder))
    with open(notes, "a", encoding="utf-8", buffering=1) as file:
        for name in names:
            print(json.dumps([name, None]), file=file)
            outcome = outcome_of(name, subject)
            print(json.dumps([name, outcome]), file=file)
            if outcome:
                break  # The FMU may have damaged this process, so the next trial gets a new one.
    sys.stdout.flush()
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
    os._exit(0)  # Instances that a trial has left behind get no chance to hang.


if __name__ == "__main__":
    _main(*sys.argv[1:])
