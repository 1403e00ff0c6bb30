"""python with_rumoca.py FILE.mo MODEL compiles a Modelica model to MODEL.fmu, on Linux. It needs rumoca 0.9.13."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import rumoca

file, model = sys.argv[1:]
with tempfile.TemporaryDirectory() as folder:
    rumoca.Session().load(file, model=model).codegen("fmi2").save_all(folder)
    Path(folder, "binaries/linux64").mkdir(parents=True)
    # rumoca's C calls sign, and does not define it.
    options = ["-O1", "-shared", "-fPIC", "-Dsign(x)=(((x) > 0) - ((x) < 0))", "-o", f"binaries/linux64/{model}.so"]
    subprocess.run(["gcc", *options, f"sources/{model}.c", "-lm"], cwd=folder, check=True)
    shutil.move(shutil.make_archive(model, "zip", folder), f"{model}.fmu")
