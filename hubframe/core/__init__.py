"""Carriers, time, parameters and the fleet: what every component is written with."""
