"""Which strategies move their carriers."""

import math

import pytest

from socfmu.controllers.chb.base import ChbController
from socfmu.controllers.chb.sort import ChbSort


class Falling:
    """Gives the first module most, so that the order of power is not that of the carriers."""

    def balance(self, v_ref, i_arm, p_ref):
        self.arm.m[:] = [v_ref / 400.0 * weight for weight in (1.3, 1.1, 0.9, 0.7)]


class Mixed(Falling, ChbController):
    pass


class OwnSort(ChbSort):
    balance = Falling.balance


@pytest.mark.parametrize(("block", "moves"), [(ChbController, False), (ChbSort, False), (Mixed, True), (OwnSort, True)])
def test_a_users_strategy_gets_a_shift_though_its_base_class_needs_none(block, moves):
    controller = block()
    for tick in range(600):
        wave = math.sin(math.tau * tick / 200)
        outputs = controller.step(soc=[0.4, 0.5, 0.6, 0.7], v_dc=100.0, v_ref=250.0 * wave, i_arm=10.0 * wave)
    assert any(outputs["carrier_shift"]) == moves
