"""Two of the shipped strategies on the converter of their paper."""

import socfmu

scenario = socfmu.load_scenario("chb-table1", {"duration": 5.0})
controllers = ["chb_mpc", "chb_pi"]

comparison = socfmu.compare(scenario, controllers)

for name, result in comparison.results.items():
    summary = result.summary
    print(f"{name}: spread {100 * summary['spread_end']:.3f} points, up to {summary['module_power_peak']:.0f} W")
print(comparison.report)
