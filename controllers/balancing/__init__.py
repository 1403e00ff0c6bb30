"""Parts that share an arm's power among its modules."""
