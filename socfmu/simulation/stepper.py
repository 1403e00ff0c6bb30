"""Loads stepper.c, the compiled loop, and mirrors its structs."""

import ctypes
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from functools import cache
from importlib import resources

from socfmu.fmu_src.compiler import shared_library
from socfmu.fmu_src.platforms import host_platform

FUNCTIONS = ("set_real", "set_integer", "set_boolean", "get_real", "get_integer", "get_boolean", "do_step")
OUTPUT_KINDS = ("reals", "integers", "booleans", "details")
WITHDRAWN = -1
_LINE = c_int64 * 16


class Log(ctypes.Structure):
    _fields_ = (("capacity", c_int64), ("text", c_char_p), ("status", c_int64))


class Inputs(ctypes.Structure):
    _fields_ = (
        ("reals", c_int64),
        ("integers", c_int64),
        ("booleans", c_int64),
        *((name, c_void_p) for name in ("references", "column", "scale", "added")),
    )


class Outputs(ctypes.Structure):
    _fields_ = (("count", c_int64), ("references", c_void_p), ("column", c_int64), ("scale", c_void_p))


class Span(ctypes.Structure):
    _fields_ = (("references", c_void_p), *((name, c_int64) for name in ("count", "column", "is_constant")))


class Offer(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("ready", "stalled", "first", "failed")),
        ("run", c_void_p),
        *(("gap", _LINE), ("fed", c_int64), ("gap_too", _LINE), ("done", c_int64), ("last_gap", _LINE)),
    )


class Unit(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("component", *FUNCTIONS)),
        ("inputs", Inputs),
        *((name, Outputs) for name in OUTPUT_KINDS),
        ("immediate", c_int64),
        ("real_buffer", c_void_p),
        ("integer_buffer", c_void_p),
        ("spans", c_void_p),
        ("span_count", c_int64),
        ("steps_begun", c_void_p),
        ("offer", c_void_p),
    )


class Sensor(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("count", "truth", "errors", "measured")),
        *((name, c_void_p) for name in ("resolution", "lag", "history")),
        *((name, c_int64) for name in ("depth", "newest")),
    )


@cache
def library() -> ctypes.CDLL:
    code = resources.files(__package__).joinpath("stepper.c").read_text("utf-8")
    loaded = ctypes.CDLL(str(shared_library("stepper", code, host_platform())))
    loaded.get_outputs.argtypes = (POINTER(Unit), c_void_p, c_int)
    loaded.measure.argtypes = (POINTER(Sensor), c_int64, c_void_p, c_void_p)
    loaded.measure.restype = None
    loaded.run_ticks.argtypes = (
        *(POINTER(Unit), c_int64, c_void_p, c_int64, c_int),
        *(c_int64, c_int64, c_double, POINTER(c_int64)),
        *(POINTER(Sensor), c_int64),
    )
    loaded.take_offer.argtypes = (POINTER(Offer),)
    loaded.take_offer.restype = None
    loaded.run_ticks.restype = c_int64
    return loaded
