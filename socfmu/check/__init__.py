"""`socfmu check`: what the hosts will make of an FMU. `checking.check_fmu` is the way in."""
