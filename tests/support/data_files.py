"""Reads a text as one of the kinds of data file."""

import re
import tomllib
from pathlib import Path

from socfmu.data.batteries import read_modules, read_ocv
from socfmu.data.log import read_log
from socfmu.data.options import LogFile, ModulesFile, OcvFile, PowerFile
from socfmu.data.power import read_power


def saved(content):
    if isinstance(content, Path):
        return str(content)
    Path("x.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "x.csv"


def ocv(content, **options):
    return read_ocv(OcvFile(file=saved(content), **options))


def modules(content, **options):
    return read_modules(ModulesFile(file=saved(content), **options))


def power(content, **options):
    return read_power(PowerFile(file=saved(content), **({"positive": "charging"} | options)))


def log(content, **options):
    return read_log(LogFile(file=saved(content), **options))


def advice(error):
    """Each way out that a refusal offers, as the options that a user gets by pasting it into a scenario."""
    found = re.search(r"Say which under \[[\w.]+\], as in (.*)\.$", str(error))
    ways = re.split(r" or (?=[\w.]+ = )", found[1]) if found else []
    return [tomllib.loads(re.sub(r" and (?=[\w.]+ = )", "\n", way)) for way in ways]
