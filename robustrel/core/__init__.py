"""Values, errors and numerical tools that know nothing of reliability models."""
