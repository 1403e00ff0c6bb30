"""All three phases of the converter of Bani Ahmad et al. 2019, figure 1."""

from socfmu.fmu_src.block import Output, Size
from socfmu.plant_models.lbridge_base import MAX_CELLS, SwitchPlant
from socfmu.plant_models.star import StarCircuit


class LStarPlant(StarCircuit, SwitchPlant):
    """Three switched strings of L-bridge cells in star, each with its balancing loop, on a grid behind inductors."""

    strings: int = Size("3", "Strings in the converter")
    banks: int = Size("3 * modules", "Modules in the converter")
    count: int = Size("3 * modules * cells", "Cells in the converter", maximum=MAX_CELLS)

    i_balance: list[float] = Output("A", "Current from the giving to the receiving cells in the last sample", length=3)

    def tick(self) -> None:
        circuits = self.circuits
        self.begin_circuit()
        for k in range(3):
            circuits[k].i_start = self.i_phase[k]
        self.begin_strings()
        duration = self.sample_time / self.stretches
        for stretch in range(self.stretches):
            start, end = stretch * duration, (stretch + 1) * duration
            if self.diodes_only:
                self.rectify(circuits[0], circuits[1], circuits[2], start, end)
                for k in range(3):
                    circuits[k].rectify(self.diodes.index[k])
            for k, circuit in enumerate(circuits):
                self.emf[k] = circuit.emf
                self.resistance[k] = circuit.resistance
                self.i_balance[k] = circuit.i_balance
            self.integrate(start, end)
            for k, circuit in enumerate(circuits):
                circuit.conduct(self.i_mean[k], duration)
        heat, stored = self.finish_strings()
        self.finish_circuit(heat, stored)
