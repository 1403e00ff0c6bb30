"""From a scenario's file to a checked system."""
