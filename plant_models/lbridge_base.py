"""The ports and cells of the L-bridge plants. The defaults are the simulation of Bani Ahmad et al. 2019."""

from socfmu.fmu_src.block import Input, Output, Parameter, Part, Size, State
from socfmu.plant_models.base import Plant
from socfmu.plant_models.battery import Battery
from socfmu.plant_models.lbridge_string import CellString

MAX_CELLS = 1_000_000
# On the presets' SoC points. Table 2 gives 3.3 V at 20 % and 3.6 V at 80 %; the ends beyond those are assumed.
_CELL_VOLTAGES = (3.0, 3.05, 3.1, 3.16, 3.23, 3.27, 3.3, 3.375, 3.45, 3.525, 3.6, 3.75, 3.9, 4.05, 4.2)


class SwitchPlant(Plant):
    """One or more strings of L-bridges, driven by the switch signals of Table 1."""

    cells: int = Size(2, "Cells in each module", maximum=MAX_CELLS)
    modules: int = Size(6, "Modules in each string", maximum=MAX_CELLS)
    strings: int = Size("1", "Strings in the converter")
    banks: int = Size("modules", "Modules in the converter")
    count: int = Size("modules * cells", "Cells in the converter", maximum=MAX_CELLS)

    bypass: list[float] = Input("1", "1 takes a cell out of service", minimum=0.0, maximum=1.0, length="count")
    insert: list[float] = Input("1", "SW_SM: 1 puts a cell into its module", minimum=0.0, maximum=1.0, length="count")
    polarity: list[float] = Input("1", "SW_A: the H-bridge, -1, 0 or 1", minimum=-1.0, maximum=1.0, length="banks")
    sw_at: list[float] = Input("1", "SW_At: joins a module to its H-bridge", minimum=0.0, maximum=1.0, length="banks")
    sw_bt: list[float] = Input("1", "SW_Bt: joins it to the giving string", minimum=0.0, maximum=1.0, length="banks")
    sw_bc: list[float] = Input("1", "SW_Bc: leads that string past it", minimum=0.0, maximum=1.0, length="banks")
    sw_ct: list[float] = Input("1", "SW_Ct: joins it to the receiving one", minimum=0.0, maximum=1.0, length="banks")
    sw_cc: list[float] = Input("1", "SW_Cc: leads that string past it", minimum=0.0, maximum=1.0, length="banks")

    v_dc: list[float] = Output("V", "Cell voltage, mean over the last sample", length="count")
    p_module: list[float] = Output("W", "Power into each cell, mean over the last sample", length="count")
    p_balance: float = Output("W", "Heat in the balancing loop: resistor, cells and switches")
    status: int = Output("1", "Bit flags of illegal switch states in the last sample, 0 when all is well", minimum=0)
    illegal_module: int = Output("1", "The first module that has been in an illegal state; 0 is none", minimum=0)

    v_rms: float = Parameter(7.425, "V", "RMS grid voltage, from phase to neutral", minimum=0.0, maximum=1e8)
    l_filter: float = Parameter(0.01, "H", "Inductance between converter and grid", minimum=1e-9, maximum=100.0)
    capacity: list[float] = Parameter(2.25, "A.h", "Capacity of each cell", minimum=1e-9, maximum=1e9, length="count")
    v_nominal: list[float] = Parameter(3.6, "V", "Nominal cell voltage", minimum=1e-3, maximum=1e6, length="count")
    r_battery: list[float] = Parameter(0.08, "Ohm", "At half charge", minimum=0.0, maximum=1e6, length="count")
    ocv: list[float] = Parameter(
        [voltage / 3.6 for voltage in _CELL_VOLTAGES],
        "1",
        "Open-circuit voltage per unit of v_nominal",
        minimum=0.0,
        maximum=100.0,
        length="ocv_points",
    )
    r_slope: float = Parameter(
        5 / 12, "1", "Fall of the resistance from empty to full, per unit of r_battery", minimum=-2.0, maximum=2.0
    )
    r_balance: float = Parameter(1.0, "Ohm", "The resistor in the balancing loop", minimum=0.0, maximum=1e6)
    speed_up: float = Parameter(1.0, "1", "Seconds that pass for the cells in one second", minimum=1.0, maximum=1e6)

    circuits: list[CellString] = Part(length="strings", cells="cells", modules="modules")
    stretches: int = State(description="Steps of integration in a sample")

    def start(self) -> None:
        super().start()
        self.stretches = round(self.sample_time / self.longest_stretch)
        for string, circuit in enumerate(self.circuits):
            circuit.sample_time = self.sample_time
            circuit.r_switch = self.r_switch
            circuit.r_balance = self.r_balance
            circuit.commutation.setup(self.sample_time, self.dead_time, self.t_switch)
            for k, battery in enumerate(circuit.batteries):
                self._start_cell(battery, string * circuit.n + k)
            self._show_cells(circuit, string * circuit.n)

    def begin_strings(self) -> None:
        self.status = 0
        for string, circuit in enumerate(self.circuits):
            if self.diodes_only:
                circuit.block(self.bypass, string * circuit.n)
                continue
            for module, bank in enumerate(circuit.banks):
                k = string * self.modules + module
                bank.switch(self.polarity[k], self.sw_at[k], self.sw_bt[k], self.sw_bc[k], self.sw_ct[k], self.sw_cc[k])
            circuit.begin(self.insert, self.bypass, string * circuit.n)
            self.status |= circuit.fault
            if circuit.fault != 0 and self.illegal_module == 0:
                self.illegal_module = string * self.modules + circuit.culprit

    def finish_strings(self) -> tuple[float, float]:
        """Write the outputs of the cells. Returns the sample's heat, the filter's included, and the cells' energy."""
        heat = stored = self.p_balance = 0.0
        for string, circuit in enumerate(self.circuits):
            heat += circuit.finish() + self.r_filter * circuit.square
            self.p_balance += circuit.p_balance
            self.p_switching += circuit.e_switching / self.sample_time
            stored += circuit.stored()
            self._show_cells(circuit, string * circuit.n)
        return heat, stored

    def _start_cell(self, battery: Battery, k: int) -> None:
        """Speeding a cell up is shrinking its capacity and its time constant."""
        shortest = 10.0 * self.sample_time * self.speed_up
        if self.r_rc[k] > 0.0 and self.tau_rc < shortest:
            raise ValueError(
                f"tau_rc = {self.tau_rc} is out of range: at speed_up = {self.speed_up} it must be at least "
                f"{shortest} s. Lower speed_up, or add so fast a branch to r_battery."
            )
        battery.setup(self.sample_time, self.capacity[k] / self.speed_up, self.v_nominal[k], 0.0, self.soc_start[k])
        battery.setup_rc(self.r_rc[k], self.tau_rc / self.speed_up)
        battery.look_up(self.ocv_soc, self.ocv)

    def _show_cells(self, circuit: CellString, first: int) -> None:
        """Show the last sample, then let voltage and resistance follow the SoC (figure 17)."""
        for k, battery in enumerate(circuit.batteries):
            self.soc[first + k] = battery.soc
            self.v_dc[first + k] = self.v_bat[first + k] = battery.emf + battery.resistance * circuit.current[k]
            self.i_bat[first + k] = circuit.current[k]
            self.p_module[first + k] = circuit.power[k]
            battery.follow(self.ocv_soc, self.ocv)
            below_half = 0.5 - min(max(battery.soc, 0.0), 1.0)
            battery.resistance = self.r_battery[first + k] * (1.0 + self.r_slope * below_half)
