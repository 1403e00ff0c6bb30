"""Every block that can be built, and random inputs for any of them."""

import math

import numpy as np

from socfmu.families.lookup import families
from socfmu.registry.estimators import ESTIMATORS
from socfmu.registry.families import needs_python

CONTROLLERS = {name: block for family in families() for name, block in family.controllers.items()}
GRID_FORMS = {
    f"{name}_grid": family.with_grid_control(block)
    for family in families()
    for name, block in family.controllers.items()
}
PLANTS = {family.plant_name: family.plant for family in families()}
OTHERS = {f"{family.name}_current_control": family.current_control for family in families()}
BLOCKS = CONTROLLERS | GRID_FORMS | PLANTS | OTHERS | ESTIMATORS
NATIVE = {name: block for name, block in BLOCKS.items() if not needs_python(block)}


def plant_for(name):
    """The family's plant with its default values, which tell what sizes of input are normal."""
    family = next((family for family in families() if name.startswith(f"{family.name}_")), families()[0])
    plant = family.plant()
    plant.initialize()
    return plant


def random_inputs(name, block, ticks, seed):
    """Seeded inputs of a plausible size: noisy sinusoids, wandering SoCs, and a few steps and bypasses."""
    rng, plant = np.random.default_rng(seed), plant_for(name)
    angle = math.tau * plant.f_grid * block.sample_time * np.arange(ticks)[:, np.newaxis]
    v_peak = math.sqrt(2) * plant.v_rms
    i_peak = min(0.1 * v_peak / (math.tau * plant.f_grid * plant.l_filter), 150.0)
    columns = {}
    for port in block.declared("input"):
        shape = (ticks, block.length_of(port))
        noise = rng.normal(size=shape)
        stretches = np.repeat(rng.uniform(size=(4, shape[1])), -(-ticks // 4), axis=0)[:ticks]
        wave = np.sin(angle - math.tau * np.arange(shape[1]) / 3) + 0.02 * noise
        if port.name == "soc":
            values = rng.uniform(0.48, 0.52, shape[1]) + 1e-5 * noise.cumsum(axis=0)
        elif port.name in ("v_dc", "v_bat"):
            values = plant.v_dc[0] * (rng.uniform(0.95, 1.1, shape[1]) + 0.002 * noise)
        elif port.name == "v_link":
            values = plant.v_dc[0] * plant.cells * (0.9 + 0.002 * noise)
        elif port.name in ("bypass", "disable", "scope"):
            values = (stretches > 0.85).astype(float)
        elif port.unit == "V":
            values = v_peak * wave
        elif port.unit == "A":
            values = i_peak * np.sign(stretches[:, :1] - 0.3) * wave
        elif port.unit in ("W", "var"):
            values = v_peak * i_peak * (stretches - 0.5)
        elif math.isfinite(port.minimum) and math.isfinite(port.maximum):
            values = np.clip(0.5 * wave + 0.3 * noise, port.minimum, port.maximum)
        else:
            values = stretches
        columns[port.name] = values.tolist() if port.length is not None else values[:, 0].tolist()
    return [{key: values[tick] for key, values in columns.items()} for tick in range(ticks)]


def flat(outputs):
    return np.hstack([outputs[name] for name in sorted(outputs)]).astype(float)
