"""A building stock: archetypes under caps, and the mix of their designs."""
