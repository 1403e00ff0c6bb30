"""How the balancing time scatters with the capacities, the initial SoC and the controller's error in capacity."""

from socfmu import sweep

scenario = "chb-table1"
controllers = ["chb_mpc"]
draw = {
    "plant.capacity": "normal(3%)",
    "plant.soc_start": "uniform(0.49, 0.51)",
    "controller.capacity": "uniform(10%)",
}

study = sweep(scenario, controllers, draw=draw, runs=8, seed=1, changes={"duration": 4.0, "plant.averaged": 1})

for row in study.rows:
    print(f"Run {row['run']}: balanced after {row['balancing_time']} s")
print(study.report)
