"""Prior sets, life data, updating and the law of a type's survivors. Knows no structure."""
