import importlib
import os
import shutil

import pytest


def tool(name):
    """The path of a program that a test needs. A missing one fails in CI and skips elsewhere."""
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def library(name):
    """A Python package that is not made for every platform. A missing one fails in CI and skips elsewhere."""
    return importlib.import_module(name) if os.environ.get("CI") else pytest.importorskip(name)
