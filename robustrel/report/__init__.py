"""One self-contained page that tells a model's whole story."""
