"""Bought energy."""

from hubframe import carriers
from hubframe.components.trade import Import
from hubframe.core.carrier import Carrier
from hubframe.core.fields import parameter
from hubframe.core.value_ranges import Varying


class _Supply(Import):
    """An `Import` whose price and emissions have no defaults, so the user must give them."""

    price: Varying
    emissions: Varying


class Grid(_Supply):
    """A connection to the electricity grid."""

    carrier: Carrier = parameter(kw_only=False, default=carriers.electricity)


class DistrictHeat(_Supply):
    """A connection to an external district heating network."""

    carrier: Carrier = parameter(kw_only=False, default=carriers.heat)


class GasSupply(_Supply):
    """A connection to the gas network. Use the same heating value for its price and for the efficiencies."""

    carrier: Carrier = parameter(kw_only=False, default=carriers.gas)


class OilSupply(_Supply):
    """Deliveries of heating oil, by the kWh."""

    carrier: Carrier = parameter(kw_only=False, default=carriers.oil)


class BiomassSupply(_Supply):
    """Deliveries of wood or other biomass, by the kWh."""

    carrier: Carrier = parameter(kw_only=False, default=carriers.biomass)
