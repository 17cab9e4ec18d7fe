"""Design district energy systems with the energy-hub method."""

from hubframe import carriers
from hubframe.components.building import Building, Junction
from hubframe.components.component import Component
from hubframe.components.converter import Converter, Ratios
from hubframe.components.network import Network
from hubframe.components.source import Source
from hubframe.components.storage import Storage
from hubframe.components.trade import Export, Import
from hubframe.core.carrier import Carrier
from hubframe.core.errors import (
    HubframeError,
    HubframeWarning,
    InfeasibleError,
    InputError,
    SolveError,
    UnboundedError,
)
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest
from hubframe.core.parameters import derived, parameter
from hubframe.core.share import Share
from hubframe.core.timeline import Timeline
from hubframe.core.values import Limits, Varying
from hubframe.district.district import District
from hubframe.district.problem import Problem
from hubframe.result.result import Result
from hubframe.technologies.boilers import ElectricHeater
from hubframe.technologies.solar import SolarThermal
from hubframe.technologies.stores import HotWaterTank

__version__ = "0.1.0"

__all__ = [
    "Building",
    "Carrier",
    "Component",
    "Converter",
    "District",
    "ElectricHeater",
    "Export",
    "Fleet",
    "HotWaterTank",
    "HubframeError",
    "HubframeWarning",
    "Import",
    "InfeasibleError",
    "InputError",
    "Invest",
    "Junction",
    "Limits",
    "Network",
    "Problem",
    "Ratios",
    "Result",
    "Share",
    "SolarThermal",
    "SolveError",
    "Source",
    "Storage",
    "Timeline",
    "UnboundedError",
    "Varying",
    "carriers",
    "derived",
    "parameter",
]
