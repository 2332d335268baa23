"""Many assets that learn from each other: their ranking, a budget and spares."""
