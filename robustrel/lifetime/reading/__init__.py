"""Recognising life data in a table, be it a file or a data frame."""
