"""Read time series, buildings, maps and weather. Write and read results."""
