"""A plant and a controller that are FMU files. Yours would come from Simulink, OpenModelica or PLECS."""

import socfmu

scenario = socfmu.load_scenario("chb-table1", {"duration": 2.0})
plant = socfmu.build("chb_plant", cells=4)
controller = socfmu.build("chb_mpc", cells=4, grid_control=True)

result = socfmu.run(scenario, controller, plant=plant, report=False)

print(f"Spread from {100 * result.summary['spread_start']:.2f} to {100 * result.summary['spread_end']:.2f} points")
