"""The bare C as firmware: its instructions on an emulated Cortex-M, and its results in single precision."""
