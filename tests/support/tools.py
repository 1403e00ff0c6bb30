import os
import shutil

import pytest


def tool(name):
    """The path of a program that a test needs. A missing one fails in CI and skips elsewhere."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path
