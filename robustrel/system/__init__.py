"""A structure, its component types and its history: reliability bands, conflict and importance."""
