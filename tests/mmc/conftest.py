import pytest

import socfmu

COARSE = {"plant.averaged": 1, "plant.oversampled": 0, "plant.sample_time": 5e-4, "record_interval": 0.5}


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Runs a scenario through its FMUs. `coarse` takes the averaged plant at a fifth of the sample rate."""

    def run(scenario, controller, changes=(), *, coarse=False, report=False):
        quick = COARSE if coarse else {}
        out = tmp_path_factory.mktemp("mmc")
        return socfmu.run(scenario, controller, changes=quick | dict(changes), out=out, report=report)

    return run
