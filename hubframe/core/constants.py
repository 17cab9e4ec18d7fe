"""Physical constants."""

KELVIN = 273.15  # at 0 C
GRAVITY = 9.81  # m/s2
