"""A strategy may set the output `m` or `arm.m`, in chb and in star."""

import numpy as np
import pytest

from socfmu import FmuInstance, Part
from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.chb.mpc import ChbMpc
from socfmu.controllers.star.base import StarController
from socfmu.registry.building import build_block
from socfmu.registry.families import family_blocks

V_REFS = [100.0, 300.0, 300.0, 0.0, -200.0]


class SetsOutput(ChbController):
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.m = [v_ref / 500.0, 0.0]


class SetsArm(ChbController):
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.arm.m[0], self.arm.m[1] = v_ref / 500.0, 0.0


class ChangesOutput(ChbMpc):
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        super().balance(v_ref, i_arm, p_ref)
        self.m[0] += self.m[1]
        self.m[1] = 0.0


class SetsBoth(ChbController):
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        self.arm.share_equally(2.0 * v_ref)
        self.m[1] = 0.0


class ReadsLastOutput(ChbController):
    def balance(self, v_ref: float, i_arm: float, p_ref: float) -> None:
        super().balance(v_ref, i_arm, p_ref)
        self.arm.m[1] = self.m[0]


class StarOfThem(StarController):
    phases: list[SetsOutput] = Part(length=3, cells="cells")


class StarSetsOutput(StarController):
    def modulate(self, v_ref: list[float], i_phase: list[float]) -> None:
        for k in range(3):
            self.m[2 * k], self.m[2 * k + 1] = v_ref[k] / 500.0, 0.0


class StarSetsArms(StarController):
    def modulate(self, v_ref: list[float], i_phase: list[float]) -> None:
        super().modulate(v_ref, i_phase)
        for k in range(3):
            self.phases[k].arm.m[0], self.phases[k].arm.m[1] = v_ref[k] / 500.0, 0.0


@pytest.mark.parametrize("strategy", [SetsOutput, SetsArm, SetsBoth, ChangesOutput])
def test_chb(strategy):
    controller = strategy(cells=2)
    for v_ref in V_REFS:
        assert controller.step(soc=0.5, v_dc=500.0, v_ref=v_ref)["m"] == pytest.approx([v_ref / 500.0, 0.0], abs=1e-5)


def test_the_native_fmu_does_the_same(fmu_folder):
    with FmuInstance(build_block("sets_output", SetsOutput(cells=2), fmu_folder)) as fmu:
        for v_ref in V_REFS:
            assert fmu.step(1e-4, soc=0.5, v_dc=500.0, v_ref=v_ref)["m"] == pytest.approx([v_ref / 500.0, 0.0])


def test_a_strategy_that_only_reads_m_finds_the_last_output_there():
    controller = ReadsLastOutput(cells=2)
    m = np.array([controller.step(soc=0.5, v_dc=500.0, v_ref=v_ref)["m"] for v_ref in V_REFS])
    assert m[1:, 1] == pytest.approx(np.array(V_REFS[:-1]) / 1000.0, abs=1e-5)


@pytest.mark.parametrize("strategy", [StarOfThem, StarSetsOutput, StarSetsArms])
def test_star(strategy):
    controller = strategy(cells=2)
    for v_ref in V_REFS:
        m = controller.step(soc=0.5, v_dc=500.0, v_ref=[v_ref, -v_ref, 0.0])["m"]
        assert m == pytest.approx([v_ref / 500.0, 0.0, -v_ref / 500.0, 0.0, 0.0, 0.0])


@pytest.mark.parametrize(("family", "strategy"), [("chb", SetsOutput), ("star", StarSetsArms)])
def test_under_grid_control(family, strategy):
    controller = family_blocks(family).with_grid_control(strategy)(cells=2)
    m = controller.step(soc=0.5, v_dc=500.0, v_grid=300.0 if family == "chb" else [300.0, -300.0, 0.0])["m"]
    assert m[0] > 0.5 and m[1] == 0.0
