"""A controller of your own, at two values of its parameter."""

from pathlib import Path

import socfmu

scenario = socfmu.load_scenario("chb-table1", {"duration": 3.0})
controller = Path(__file__).with_name("proportional.py")

results = {
    gain: socfmu.run(scenario, controller, changes={"controller.gain": gain}, out=f"results/gain-{gain}", report=False)
    for gain in (5, 20)
}

for gain, result in results.items():
    print(f"gain {gain}: spread {100 * result.summary['spread_end']:.3f} points")
