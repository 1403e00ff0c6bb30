"""What the controller reports when sensors fail, the grid sags and a module drops out."""

from pathlib import Path

import socfmu

scenario = socfmu.load_scenario(Path(__file__).with_name("faults.toml"))
controller = "chb_mpc"

result = socfmu.run(scenario, controller)

for bit, seconds in result.summary["status_time"].items():
    print(f"Status bit {bit} was set for {seconds:.3f} s")
print(result.report)
