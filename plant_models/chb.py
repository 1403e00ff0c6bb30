"""The single-phase cascaded H-bridge converter of Liang et al. 2023, figure 1."""

from socfmu.fmu_src.block import Input, Output, Part
from socfmu.plant_models.base import PwmPlant
from socfmu.plant_models.bridges import Bridges
from socfmu.plant_models.single_phase import SinglePhaseCircuit


class ChbPlant(SinglePhaseCircuit, PwmPlant):
    """One switched arm of full bridges with their batteries, on a grid behind a filter inductor.

    The current is integrated from one switching instant to the next by the midpoint rule, which conserves energy.
    """

    m: list[float] = Input("1", "Modulation index of each module", minimum=-1.0, maximum=1.0, length="cells")

    v_scope: list[float] = Output("V", "Converter voltage within the last sample", length="scope_points")
    i_scope: list[float] = Output("A", "Current within the last sample", length="scope_points")

    bridges: Bridges = Part(n="cells")

    def start(self) -> None:
        super().start()
        self.start_bridges(self.bridges, 0, True, 0.0)

    def tick(self) -> None:
        bridges = self.bridges
        self.begin_circuit()
        self.begin_bridges(bridges, self.m, 0, self.i_arm)
        time = 0.0
        while time < self.sample_time:
            end = min(bridges.next_edge, time + self.longest_stretch, self.sample_time)
            if self.diodes_only:
                bridges.rectify(self.rectified(bridges, time, end))
            bridges.conduct(self.integrate(bridges, time, end), end - time)
            time = end
            if bridges.next_edge <= time:
                bridges.switch(self.i_arm)
        heat = self.finish_bridges(bridges, 0) + self.r_filter * bridges.square
        self.finish_circuit(heat, bridges.stored())
