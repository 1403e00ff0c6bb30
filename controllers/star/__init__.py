"""Controllers for three cascaded H-bridge arms in star, and the zero-sequence injection between their phases."""
