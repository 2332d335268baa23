"""When to replace one system, and what each delay costs, under any criterion."""
