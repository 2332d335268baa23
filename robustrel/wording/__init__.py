"""Every sentence that a user reads, other than errors and help. `kinds.py` says how to add one."""
