"""Series, buildings and weather in; results out and back."""
