"""The catalogue of technologies, each a small subclass on the public core."""
