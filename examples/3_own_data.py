"""A voltage curve, a module list and a power profile from CSV files."""

from pathlib import Path

import socfmu

scenario = socfmu.load_scenario(Path(__file__).with_name("own_data.toml"))
controller = "chb_mpc"

result = socfmu.run(scenario, controller)

print(f"Grid power from {result.trace['p_grid'].min():.0f} W to {result.trace['p_grid'].max():.0f} W")
print(result.report)
