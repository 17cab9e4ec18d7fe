"""The district as users see it, and the steps of a solve. `optimisation` is the place to start reading."""
