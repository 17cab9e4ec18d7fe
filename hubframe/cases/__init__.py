"""Published studies, with their data, ready to solve."""
