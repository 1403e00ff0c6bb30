"""What the tests that compile C share."""

import shutil
import subprocess

from socfmu.fmu_src.compiler import fmi_headers
from support.tools import tool

SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
STRICT = ["-Wall", "-Wextra", "-Wvla", "-pedantic", "-Werror"]
LANGUAGES = {"C99": ["gcc", "-std=c99"], "C++": ["g++", "-x", "c++", "-std=c++11"]}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout


def compile_strictly(language, *arguments, **options):
    compiler, *flags = LANGUAGES[language]
    run(tool(compiler), *flags, *STRICT, "-ffp-contract=off", *arguments, **options)


def symbols(path, nm="nm"):
    """Each symbol's name and nm's letter for its kind."""
    return {name: kind for *_, kind, name in map(str.split, run(tool(nm), path).splitlines())}


def standard_headers(folder):
    """FMPy's headers, with the function prefix that it took out of them."""
    for header in fmi_headers().glob("fmi2*.h"):
        shutil.copy(header, folder)
    header, dropped = folder / "fmi2Functions.h", "#define fmi2FullName(name) name"
    assert dropped in header.read_text()
    restored = """
#ifdef FMI2_FUNCTION_PREFIX
#define JOIN(a, b) a##b
#define JOINED(a, b) JOIN(a, b)
#define fmi2FullName(name) JOINED(FMI2_FUNCTION_PREFIX, name)
#else
#define fmi2FullName(name) name
#endif
"""
    header.write_text(header.read_text().replace(dropped, restored))
    return folder
