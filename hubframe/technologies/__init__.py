"""The catalogue of technologies, each a small subclass that uses only the public API."""
