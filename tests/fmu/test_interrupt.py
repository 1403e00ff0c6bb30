"""Ctrl-C on a Python block that never returns."""

import signal
import subprocess
import sys

import pytest

ENDLESS = """
from socfmu.controllers.chb.base import ChbController


class Endless(ChbController):
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        super().balance(v_ref, i_arm, p_ref)
        if i_arm > 50.0:
            print("stuck", flush=True)
            while i_arm > 0.0: pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_one_ctrl_c_ends_an_endless_loop_names_its_line_and_keeps_the_trace(tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    arguments = ["run", "chb-table1", "--controller", "endless.py", "--backend", "python", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-m", "socfmu", *arguments],
        cwd=tmp_path,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert "stuck\n" in iter(process.stdout.readline, "")
            process.send_signal(signal.SIGINT)
            text, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode != 0 and "Traceback" not in text
    assert "never ends (endless.py, line 10)" in text
    assert (tmp_path / "out/trace.csv").exists()
