"""python in_cofmupy.py CONTROLLER.fmu [PLANT.fmu] [INPUT=VALUE ...] runs 2,000 samples, and writes cofmupy.csv."""

import sys

import numpy as np
from cofmupy import Coordinator
from fmpy import read_model_description

paths = dict(zip(("controller", "plant"), (path for path in sys.argv[1:] if "=" not in path), strict=False))
constants = {name: float(value) for name, _, value in (x.partition("=") for x in sys.argv[1:] if "=" in x)}
variables = [(fmu, each) for fmu, path in paths.items() for each in read_model_description(path).modelVariables]
outputs = {each.name: fmu for fmu, each in variables if each.causality == "output"}
inputs = [(fmu, each.name) for fmu, each in variables if each.causality == "input"]

coordinator = Coordinator()
coordinator.start(
    {
        "cosim_method": "jacobi",
        "fmus": [
            {"id": fmu, "path": path, "initialization": {k: v for k, v in constants.items() if (fmu, k) in inputs}}
            for fmu, path in paths.items()
        ],
        "connections": [
            {"source": {"id": outputs[name], "variable": name}, "target": {"id": fmu, "variable": name}}
            for fmu, name in inputs
            if name in outputs
        ],
    }
)
# CoFmuPy starts each connected input at 0. The controller must see the plant's first outputs, such as its SoC.
for fmu, name in inputs:
    if name in outputs:
        coordinator.master.set_inputs({fmu: {name: coordinator.get_variable((outputs[name], name))}})

for _ in range(2000):
    coordinator.do_step(coordinator.master.default_step_size)
table = np.column_stack([coordinator.get_results()[fmu, name] for name, fmu in outputs.items()])
np.savetxt("cofmupy.csv", table, delimiter=",", header=",".join(outputs), comments="")
