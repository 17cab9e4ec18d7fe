"""Many solves in one call: fronts, sweeps, shorter time axes, replay and rolling operation."""
