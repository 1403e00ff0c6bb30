"""Runs and compares scenarios, and stores and lists them."""
