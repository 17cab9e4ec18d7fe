"""Ready-made carriers. They are the defaults of the built-in technologies."""

from hubframe.core.carrier import Carrier

__all__ = ["electricity", "heat", "hot_water"]

electricity = Carrier("electricity")
heat = Carrier("heat")
hot_water = Carrier("hot_water")
