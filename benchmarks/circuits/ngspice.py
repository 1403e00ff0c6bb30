"""Runs ngspice on a netlist and reads its raw data."""

import subprocess
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Transient:
    """The saved vectors at ngspice's own time points, and the wall-clock seconds that it took."""

    vectors: dict[str, Array]
    seconds: float

    def current(self, source: str, instants: Array) -> Array:
        return np.interp(instants, self.vectors["time"], self.vectors[f"i({source})"])

    def mean_voltage(self, node: str, bounds: Array) -> Array:
        """Over each interval between two of the bounds."""
        integral = cumulative_trapezoid(self.vectors[f"v({node})"], self.vectors["time"], initial=0.0)
        return np.diff(np.interp(bounds, self.vectors["time"], integral)) / np.diff(bounds)

    def peak(self, source: str) -> float:
        return float(np.abs(self.vectors[f"i({source})"]).max())

    def charge(self, source: str) -> float:
        current = self.vectors[f"i({source})"]
        return float(np.diff(self.vectors["time"]) @ (current[1:] + current[:-1]) / 2)


def simulate(netlist: str, duration: float, files: Mapping[str, str], program: str = "ngspice") -> Transient:
    """`files` are those that the netlist reads, by name. A run that ends before `duration` is an error."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {"circuit.cir": netlist, **files}.items():
            Path(folder, name).write_text(text, encoding="ascii")
        command = [program, "--batch", "--no-spiceinit", "--rawfile=circuit.raw", "circuit.cir"]
        started = time.perf_counter()
        process = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        raw = Path(folder, "circuit.raw")
        vectors = _read_raw(raw.read_bytes()) if process.returncode == 0 and raw.exists() else {}
    if max(vectors.get("time", ()), default=0.0) < duration * (1 - 1e-9):
        raise RuntimeError(f"ngspice did not reach {duration} s:\n{process.stdout[-2000:]}\n{process.stderr[-2000:]}")
    return Transient(vectors, seconds)


def _read_raw(raw: bytes) -> dict[str, Array]:
    header, _, values = raw.partition(b"Binary:\n")
    names = [line.split()[1] for line in header.decode().partition("\nVariables:\n")[2].splitlines()]
    return dict(zip(names, np.frombuffer(values).reshape(-1, len(names)).T, strict=True))
