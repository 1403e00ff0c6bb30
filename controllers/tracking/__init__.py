"""A state of charge to balance by, from readings that are coarse, noisy, slow, wrong or lost."""
