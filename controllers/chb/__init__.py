"""Controllers for one arm of a cascaded H-bridge converter."""
