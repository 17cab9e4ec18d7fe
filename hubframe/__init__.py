"""Design district energy systems with the energy-hub method."""

from hubframe import carriers, loads, plots, ranges
from hubframe.components.building import Building, Junction
from hubframe.components.component import Component, Outcome
from hubframe.components.converter import Converter, Ratios
from hubframe.components.network import Connection, Network
from hubframe.components.part_load import PartLoad
from hubframe.components.plant import Plant
from hubframe.components.source import Source
from hubframe.components.storage import Storage
from hubframe.components.trade import Export, Import
from hubframe.core.bills import Bills
from hubframe.core.carrier import Carrier
from hubframe.core.errors import (
    HubframeError,
    HubframeWarning,
    InfeasibleError,
    InputError,
    MissingExtraError,
    SolveError,
    SolveInterrupted,
    UnboundedError,
)
from hubframe.core.fields import derived, parameter
from hubframe.core.fleet import Fleet
from hubframe.core.invest import Invest, annuity
from hubframe.core.parameters import Parameters
from hubframe.core.resampling import Resampling
from hubframe.core.share import Share
from hubframe.core.size_limits import size_limits
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import Limits, Varying
from hubframe.district.district import District
from hubframe.district.problem import Problem
from hubframe.ground.curve import HeatPumpCurve
from hubframe.ground.field import BoreholeField
from hubframe.ground.heat_pumps import GroundSourceHeatPump, OnOffHeatPump
from hubframe.io.buildings import read_buildings, read_table
from hubframe.io.maps import read_map
from hubframe.io.regrid import on_axis
from hubframe.io.series import read_series
from hubframe.io.weather import Weather, read_weather
from hubframe.pipes.catalogue import STEEL_PIPES, Pipe
from hubframe.pipes.design import HeatNetworkDesign
from hubframe.pipes.heat_network import HeatNetwork
from hubframe.report.page import write_report
from hubframe.result.result import Result, read_result
from hubframe.stock.climate import cluster_stations, yearly_capacity
from hubframe.stock.mix import Stock, StockMix
from hubframe.stock.study import building_stock
from hubframe.studies.fronts import front, pareto_front, weighted_front
from hubframe.studies.reduction import resampled, typical_periods
from hubframe.studies.replay import Replay, replay
from hubframe.studies.rolling import rolling, rolling_horizon
from hubframe.studies.sweeps import alternatives, sweep
from hubframe.technologies.boilers import BiomassBoiler, Boiler, ElectricHeater, GasBoiler, OilBoiler
from hubframe.technologies.cogeneration import CombinedHeatAndPower, Electrolyser, FuelCell
from hubframe.technologies.heat_pumps import AbsorptionChiller, Chiller, HeatPump, HeatRecoveryHeatPump
from hubframe.technologies.heat_stores import BoreholeStore, HotWaterTank, IceStore, SorptionStore
from hubframe.technologies.site import SmallHydro, WasteHeat, WindTurbine
from hubframe.technologies.solar import Photovoltaics, SolarThermal
from hubframe.technologies.stores import Battery, HydrogenTank
from hubframe.technologies.supplies import BiomassSupply, DistrictHeat, GasSupply, Grid, OilSupply
from hubframe.thermal_mass.grid_limit import GenerationMultiple
from hubframe.thermal_mass.retrofit import Envelope, Retrofit
from hubframe.thermal_mass.zone import ThermalMass

__version__ = "0.1.0"

__all__ = [
    "STEEL_PIPES",
    "AbsorptionChiller",
    "Battery",
    "Bills",
    "BiomassBoiler",
    "BiomassSupply",
    "Boiler",
    "BoreholeField",
    "BoreholeStore",
    "Building",
    "Carrier",
    "Chiller",
    "CombinedHeatAndPower",
    "Component",
    "Connection",
    "Converter",
    "District",
    "DistrictHeat",
    "ElectricHeater",
    "Electrolyser",
    "Envelope",
    "Export",
    "Fleet",
    "FuelCell",
    "GasBoiler",
    "GasSupply",
    "GenerationMultiple",
    "Grid",
    "GroundSourceHeatPump",
    "HeatNetwork",
    "HeatNetworkDesign",
    "HeatPump",
    "HeatPumpCurve",
    "HeatRecoveryHeatPump",
    "HotWaterTank",
    "HubframeError",
    "HubframeWarning",
    "HydrogenTank",
    "IceStore",
    "Import",
    "InfeasibleError",
    "InputError",
    "Invest",
    "Junction",
    "Limits",
    "MissingExtraError",
    "Network",
    "OilBoiler",
    "OilSupply",
    "OnOffHeatPump",
    "Outcome",
    "Parameters",
    "PartLoad",
    "Photovoltaics",
    "Pipe",
    "Plant",
    "Problem",
    "Ratios",
    "Replay",
    "Resampling",
    "Result",
    "Retrofit",
    "Share",
    "SmallHydro",
    "SolarThermal",
    "SolveError",
    "SolveInterrupted",
    "SorptionStore",
    "Source",
    "Stock",
    "StockMix",
    "Storage",
    "ThermalMass",
    "Timeline",
    "UnboundedError",
    "Varying",
    "WasteHeat",
    "Weather",
    "WindTurbine",
    "alternatives",
    "annuity",
    "building_stock",
    "carriers",
    "cluster_stations",
    "derived",
    "front",
    "loads",
    "on_axis",
    "parameter",
    "pareto_front",
    "plots",
    "ranges",
    "read_buildings",
    "read_map",
    "read_result",
    "read_series",
    "read_table",
    "read_weather",
    "replay",
    "resampled",
    "rolling",
    "rolling_horizon",
    "size_limits",
    "sweep",
    "typical_periods",
    "weighted_front",
    "write_report",
    "yearly_capacity",
]
