"""One phase of the converter of Bani Ahmad et al. 2019, figure 1."""

from socfmu.fmu_src.block import Output
from socfmu.plant_models.lbridge_base import SwitchPlant
from socfmu.plant_models.single_phase import SinglePhaseCircuit


class LBridgePlant(SinglePhaseCircuit, SwitchPlant):
    """One switched string of L-bridge cells with its balancing loop, on a grid behind a filter inductor.

    Switches change only between samples. The grid current is integrated by the midpoint rule, which conserves energy.
    """

    i_balance: float = Output("A", "Current from the giving to the receiving cells in the last sample")
    v_scope: list[float] = Output("V", "Converter voltage within the last sample", length="scope_points")
    i_scope: list[float] = Output("A", "Current within the last sample", length="scope_points")

    def tick(self) -> None:
        circuit = self.circuits[0]
        self.begin_circuit()
        circuit.i_start = self.i_arm
        self.begin_strings()
        duration = self.sample_time / self.stretches
        for stretch in range(self.stretches):
            start, end = stretch * duration, (stretch + 1) * duration
            if self.diodes_only:
                circuit.rectify(self.rectified(circuit, start, end))
            circuit.conduct(self.integrate(circuit, start, end), duration)
        heat, stored = self.finish_strings()
        self.finish_circuit(heat, stored)
        self.i_balance = circuit.i_balance
