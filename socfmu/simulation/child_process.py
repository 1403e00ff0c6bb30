"""A second Python that runs functions for this one, and whose crash or hang is only an exception here."""

import ctypes
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from socfmu.fmu_src.errors import SocfmuError

POLL = 0.25
"""Seconds. Polls are counted, so that the time for which a laptop sleeps is no hang."""


class ChildDied(Exception):
    """Says how, in words that follow "it"."""


def _receive(pipe: IO[bytes], deliver: Callable[[bytes], object], at_end: Callable[[], object]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            deliver(pickle.load(pipe))
    at_end()


def _send(pipe: IO[bytes], message: object) -> None:
    # Packed twice, so that the receiving thread need not import or run anything.
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


def _ending(code: int) -> str:
    if code < 0:
        return f"crashed ({signal.strsignal(-code)})"
    return f"crashed (code {code:#x})" if code >= 2**31 else f"quit, and its process died with exit code {code}"


class ChildProcess:
    """Its temporary files go to `scratch`. While `progress` changes, a call does not count as hung."""

    def __init__(self, scratch: Path, progress: Callable[[], int]) -> None:
        self._progress = progress
        self.death = ""
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        variables = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch)) | {"PYTHONPATH": os.pathsep.join(sys.path)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | variables,
        )
        arguments = (self._process.stdout, self._answers.put, lambda: self._answers.put(b""))
        threading.Thread(target=_receive, args=arguments, name="socfmu-child", daemon=True).start()

    def call(self, function: Callable[..., Any], *arguments: Any, timeout: float = math.inf) -> Any:
        """What the function returns there. Its SocfmuError is raised here."""
        if not self.death:
            assert self._process.stdin is not None
            with suppress(OSError):  # A dead child shows in its answer.
                _send(self._process.stdin, (function, arguments))
            if answer := self._wait(timeout):
                value, error = pickle.loads(answer)
                if error is None:
                    return value
                if isinstance(error, SocfmuError):
                    raise error
                self.death = f"crashed ({error})"
            self.end()
        raise ChildDied(self.death)

    def _wait(self, timeout: float) -> bytes:
        seen, silence = self._progress(), 0.0
        try:
            while silence < timeout:
                with suppress(queue.Empty):
                    if not (answer := self._answers.get(timeout=POLL)):
                        self.death = _ending(self._process.wait())
                    return answer
                before, seen = seen, self._progress()
                silence = silence + POLL if seen == before else 0.0
        except KeyboardInterrupt:
            # Whoever presses Ctrl-C at a hang wants to keep what was computed.
            if silence < 1.0 or timeout == math.inf:
                self.end()
                raise
        self.death = f"gave no answer for {silence:g} s"
        return b""

    def end(self) -> None:
        self.death = self.death or "was stopped"
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetErrorMode(0x8003)  # No dialog box at a crash.
    # What an FMU prints or reads must stay out of the pipes.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    # When the parent is gone, this thread ends the process, even in the middle of a hang.
    threading.Thread(target=_receive, args=(requests, waiting.put, lambda: os._exit(0)), daemon=True).start()
    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    while True:
        answer: tuple[Any, object]
        try:
            function, arguments = pickle.loads(waiting.get())
            answer = function(*arguments), None
        except SocfmuError as error:
            answer = None, error
        except Exception as error:  # Windows reports a crash as an OSError.
            answer = None, f"{type(error).__name__}: {error}"
        sys.stdout.flush()
        c_library.fflush(None)
        _send(answers, answer)


if __name__ == "__main__":
    _serve()
