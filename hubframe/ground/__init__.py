"""Borehole fields, and the heat pumps that draw on them."""
