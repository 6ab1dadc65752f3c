"""Night files: one SQLite database a night."""
