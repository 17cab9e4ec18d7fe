"""Methods for large programs with fixed costs, optional links or on/off plant. `strategy` picks among them."""
