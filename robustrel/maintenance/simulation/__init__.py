"""A policy over time: live, on a known history, or on simulated lives."""
