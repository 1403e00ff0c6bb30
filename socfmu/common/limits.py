"""How large a problem may be. docs/limits.md lists the same figures."""

MAX_TOTAL_MODULES = 60_000
MAX_TICKS = 10**12
MAX_MODULE_SAMPLES_PER_PERIOD = 20_000_000
"""Modules times samples in a grid period: a few periods of every signal are in memory at once."""
MAX_RECORDED_SAMPLES = 200_000_000
"""Rows of the trace times modules."""
MAX_DELAYED_SAMPLES = 20_000_000
"""A sensor's delay in samples times its values."""
MAX_EVENTS = 10_000
MAX_SCENARIO_BYTES = 20_000_000
MAX_DATA_BYTES = 200_000_000
MAX_DATA_ROWS = 5_000_000
MAX_OCV_POINTS = 10_000
MAX_GRID_POINTS = 10_000
MAX_CASES = 100_000
MAX_DRAWN_VALUES = 10_000_000
