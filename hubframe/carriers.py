"""Ready-made carriers. They are the defaults of the built-in technologies."""

from hubframe.core.carrier import Carrier

__all__ = ["biomass", "cooling", "electricity", "gas", "ground_heat", "heat", "hot_water", "hydrogen", "oil"]

biomass = Carrier("biomass")
cooling = Carrier("cooling")
electricity = Carrier("electricity")
gas = Carrier("gas")
ground_heat = Carrier("ground_heat")
heat = Carrier("heat")
hot_water = Carrier("hot_water")
hydrogen = Carrier("hydrogen")
oil = Carrier("oil")
