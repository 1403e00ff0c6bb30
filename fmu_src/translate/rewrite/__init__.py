"""Rewrites the Python that people write into the core that the C writer takes: numbers, flat arrays and loops."""
