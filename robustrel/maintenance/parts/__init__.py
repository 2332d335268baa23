"""Which components to replace for one mission."""
