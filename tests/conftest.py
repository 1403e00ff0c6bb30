import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline: the first example of a test often compiles an FMU.
settings.register_profile(
    "socfmu", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("socfmu")

# Tests keep their many builds out of the user's cache, and share them among workers and runs.
os.environ.setdefault("SOCFMU_CACHE", str(Path(__file__).parents[1] / "build" / "test-cache"))
# Hundreds of child processes would each compile the same modules.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def fmu_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fmus")
