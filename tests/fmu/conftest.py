from contextlib import ExitStack

import pytest
from fmu.hosts import Host
from fmu.probes import Probe, Window

from socfmu.fmu_src.export import BACKENDS, export


@pytest.fixture(scope="session")
def native_probe(fmu_folder):
    return export(Probe(), "probe", fmu_folder)


@pytest.fixture(scope="session")
def python_probe(fmu_folder):
    return export(Probe(), "probe_python", fmu_folder, backend="python")


@pytest.fixture(scope="session", params=BACKENDS)
def probe(request):
    return request.getfixturevalue(f"{request.param}_probe")


@pytest.fixture(scope="session", params=BACKENDS)
def window(request, fmu_folder):
    return export(Window(), f"window_{request.param}", fmu_folder, backend=request.param)


@pytest.fixture
def load():
    """Loads FMUs, and frees them after the test."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(Host(*arguments, **options))


@pytest.fixture
def host(load, probe):
    """The probe in co-simulation, initialised."""
    return load(probe).initialize()
