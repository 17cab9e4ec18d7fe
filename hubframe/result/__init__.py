"""Results: what was built, how it runs and what it costs."""
