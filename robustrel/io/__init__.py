"""Reading model files, tables and fault trees, and writing results safely."""
