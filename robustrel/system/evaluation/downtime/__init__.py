"""Being down, and going down, for a system whose units are put back."""
