"""Balancing controllers, one package for each converter family, and the parts that they share."""
