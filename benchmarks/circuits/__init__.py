"""The plants as circuits in ngspice: how well the two agree, and how long ngspice takes."""

from benchmarks.circuits.timing import chb_table1_seconds

__all__ = ["chb_table1_seconds"]
