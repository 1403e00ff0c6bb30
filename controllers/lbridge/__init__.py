"""Controllers for strings of L-bridges, after A. Bani Ahmad et al., IEEE Access 7, 2019."""
