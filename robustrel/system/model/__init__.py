"""What a system is made of: its types, their pools of units, its history, and what is taken for granted."""
