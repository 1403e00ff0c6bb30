"""The package as users get it: from a wheel, outside the checkout, on a machine with no compiler."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("socfmu", "controllers", "plant_models", "fmu_src")


def test_a_wheel_installs_one_name_and_works_without_a_compiler(tmp_path):
    checkout, site, home = tmp_path / "checkout", tmp_path / "site", tmp_path / "a folder with spaces and ü"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, checkout)
    sources = {path.relative_to(checkout).as_posix() for path in checkout.glob("*/**/*") if path.is_file()}
    build = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path]
    subprocess.run([*build, checkout], check=True, capture_output=True)
    shutil.rmtree(checkout)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {name if name.startswith("socfmu/") else f"socfmu/{name}" for name in sources}

    (home / "controllers").mkdir(parents=True)
    (home / "controllers" / "__init__.py").write_text("raise RuntimeError('this folder is the user\\'s own')")
    environment = os.environ | {"PATH": "", "PYTHONPATH": str(site), "SOCFMU_CACHE": str(home / "cache")}

    def python(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=home, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(site) in python("-c", "import socfmu.controllers.mpc as module; print(module.__file__)")
    python("-m", "socfmu", "run", "chb-table1", "--set", "duration=4", "--out", "out")
    assert json.loads((home / "out" / "summary.json").read_text())["balancing_time"] < 4
    assert (home / "out" / "report.html").stat().st_size > 100_000
