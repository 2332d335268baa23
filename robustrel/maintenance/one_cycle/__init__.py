"""The criteria that price one life of the system: one-cycle and renewal."""
