"""Tables of cells as people write them: their numbers, units and ambiguities. Every reader builds on these."""
