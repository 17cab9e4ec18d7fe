"""The result of a solve. The other modules of this package compute its figures from its dataset."""

from __future__ import annotations

from typing import Any

import pandas as pd
import xarray as xr

from hubframe.core.invest import annuity
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io import netcdf, spreadsheets
from hubframe.io.files import FilePath
from hubframe.result import operation, shares, summary, totals
from hubframe.result.links import link_table, net_flow
from hubframe.result.lookup import Named, name_of
from hubframe.result.tables import export_tables


class Result:
    """The design, its operation, and its cost and emissions over the span of the time axis.

    `District.solve` and `read_result` return it. Its methods accept names or the objects themselves.

    Args:
        dataset: All values of the result, as labelled arrays.

    Examples:
        A boiler with an efficiency of 0.9 supplies 9 kW for 24 hours. It burns 240 kWh of gas at 0.10 per kWh.

        >>> house = hf.Building("house", demand={hf.carriers.heat: 9}).add(
        ...     hf.GasSupply("gas", price=0.10, emissions=0.2), hf.GasBoiler("boiler", efficiency=0.9)
        ... )
        >>> result = hf.District(pd.date_range("2025-01-01", periods=24, freq="h")).add(house).solve()
        >>> round(result.cost, 2), round(result.emissions, 2)
        (24.0, 48.0)
        >>> print(result.flow("house", "boiler", "gas").mean().round(2))
        -10.0
    """

    __slots__ = ("_dataset",)

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def dataset(self) -> xr.Dataset:
        """All values of the result, as labelled arrays."""
        return self._dataset

    @property
    def cost(self) -> float:
        """The total cost: the annuity of the investment plus the operating cost (OPEX). [money]"""
        return totals.cost(self._dataset)

    @property
    def emissions(self) -> float:
        """The total emissions. [kg CO2]"""
        return totals.emissions(self._dataset)

    @property
    def investment(self) -> float:
        """The purchase cost of all new plant and links, paid at the start (CAPEX). [money]"""
        return totals.investment(self._dataset)

    @property
    def gap(self) -> float:
        """The proven optimality gap: no design is better by more than this share of the cost. [-]"""
        return float(self._dataset.attrs["gap"])

    @property
    def hours(self) -> float:
        """The length of the span that the time axis represents. [h]"""
        return totals.hours(self._dataset)

    @property
    def method(self) -> str:
        """The solver that gave the result, and the number of independent parts that it solved."""
        return str(self._dataset.attrs["route"])

    @property
    def seconds(self) -> pd.Series:
        """The time taken to build the model, read it into arrays, solve it and collect the result. [s]"""
        return self._dataset["seconds"].to_series().copy()

    @property
    def warnings(self) -> list[str]:
        """The warnings from the solve."""
        return list(self._dataset.attrs["warnings"])

    @property
    def inputs(self) -> pd.DataFrame:
        """A summary of the district: each relevant parameter as text, and the range and mean of each series."""
        return totals.input_table(self._dataset)

    @property
    def sizes(self) -> pd.Series:
        """The sizes by building and component. A component of unlimited size shows its peak use."""
        return totals.sizes(self._dataset)

    @property
    def costs(self) -> pd.DataFrame:
        """The costs by building and component (or network and link) and by category. They sum to `cost`. [money]"""
        return totals.cost_table(self._dataset)

    @property
    def emissions_by_building(self) -> pd.Series:
        """The emissions, counted in the building that buys the energy. [kg CO2]"""
        return totals.emissions_by_building(self._dataset)

    @property
    def links(self) -> pd.DataFrame:
        """One row for each link, built or not: length in m, size in kW, energy sent and lost in kWh, and cost."""
        return link_table(self._dataset)

    def flow(self, building: Named, component: Named, carrier: Named) -> pd.Series:
        """Return a component's flow of a carrier in kW. It is positive into the building's balance.

        Args:
            building: The building that has the component.
            component: The component.
            carrier: A carrier that the component takes or gives.
        """
        return operation.flow(self._dataset, building, component, carrier)

    def level(self, building: Named, storage: Named) -> pd.Series:
        """Return the kWh in a store at the end of each step. Linked typical periods appear in their real order.

        Args:
            building: The building that has the store.
            storage: The store.
        """
        return operation.storage_variable(self._dataset, building, storage, "level")

    def charge(self, building: Named, storage: Named) -> pd.Series:
        """Return the kW that a store takes from its building.

        Args:
            building: The building that has the store.
            storage: The store.
        """
        return operation.storage_variable(self._dataset, building, storage, "charge")

    def discharge(self, building: Named, storage: Named) -> pd.Series:
        """Return the kW that a store gives to its building.

        Args:
            building: The building that has the store.
            storage: The store.
        """
        return operation.storage_variable(self._dataset, building, storage, "discharge")

    def variable(self, building: Named, component: Named, name: str) -> Any:
        """Return a variable or report of a component, as a number, a Series or a DataArray.

        Args:
            building: The building that has the component.
            component: The component.
            name: The name that the component's class gives to the variable or report, such as "temperature".
        """
        return operation.variable(self._dataset, building, component, name)

    def link_flow(self, network: Named, a: Named, b: Named) -> pd.Series:
        """Return the kW sent from `a` towards `b`, before losses. Flow from `b` towards `a` is negative.

        Args:
            network: The network that has the link.
            a: The building or junction at one end of the link.
            b: The building or junction at the other end.
        """
        values = net_flow(self._dataset, network, a, b)
        return operation.time_series(self._dataset, values, f"{name_of(a)} to {name_of(b)}")

    def marginal_price(self, building: Named, carrier: Named) -> pd.Series:
        """Return the cost of one more kWh of demand in each step, with all integer decisions fixed.

        The price is NaN where no flow is possible. Where a supply is exactly at its limit, the price
        lies between the saving from one kWh less and the cost of one kWh more.

        Args:
            building: The building that has the demand.
            carrier: The carrier of the demand.
        """
        return operation.marginal_price(self._dataset, building, carrier)

    def solar_fraction(self, *carriers: Named, building: Named | None = None) -> float:
        """Return 1 - heat from non-solar plant / heat demand, but at least 0.

        Args:
            *carriers: The heat demands to count. By default, those that solar sources supply, directly or
                through stores.
            building: Count only this building. By default, the whole district.
        """
        return shares.solar_fraction(self._dataset, carriers, building)

    def autonomy(self, *carriers: Named, building: Named | None = None) -> float:
        """Return 1 - imports / demand, but at least 0.

        Args:
            *carriers: The carriers to count. By default, all.
            building: Count only this building. By default, the whole district.
        """
        return shares.autonomy(self._dataset, carriers, building)

    def generation_multiple(self, building: Named, carrier: Named = "electricity") -> pd.Series:
        """Return each day's peak net import or export, divided by its mean. It is NaN on a day without any.

        Args:
            building: The building.
            carrier: A carrier that the building buys or sells.
        """
        return shares.generation_multiple(self._dataset, building, carrier)

    def present_cost(self, years: float) -> float:
        """Return the net present cost (the NPV of the yearly costs) at the district's interest rate.

        Args:
            years: How long the yearly cost is paid. [years]
        """
        attributes = self._dataset.attrs
        years = number(years, Limits(above=0), "present_cost: years")
        yearly_cost = self.cost / attributes["years"]
        return float(yearly_cost / annuity(attributes["interest"], years))

    def expanded(self) -> Result:
        """Return the result of a reduced district on the full time axis that it represents.

        Flows are constant within a long step, and the levels of stores follow them.
        """
        return Result(operation.on_full_axis(self._dataset))

    def save(self, path: FilePath) -> None:
        """Write the whole result to one netCDF file. `read_result` opens it without the district or its classes.

        Args:
            path: The file to write, such as "result.nc".
        """
        netcdf.write_dataset(self._dataset, path)

    def to_csv(self, folder: FilePath, *, series: bool = True, separator: str = ",", decimal: str = ".") -> None:
        """Write each table of the result to a CSV file.

        Args:
            folder: The folder for the files.
            series: Whether to include the time series: flows, demands and storage levels.
            separator: The character between cells.
            decimal: The decimal mark, "." or ",".
        """
        spreadsheets.write_csv(export_tables(self._dataset, with_series=series), folder, separator, decimal)

    def to_excel(self, path: FilePath, *, series: bool = True) -> None:
        """Write each table of the result to a sheet of one Excel workbook.

        Args:
            path: The file to write. Its name must end in .xlsx.
            series: Whether to include the time series: flows, demands and storage levels.
        """
        spreadsheets.write_excel(export_tables(self._dataset, with_series=series), path)

    def __str__(self) -> str:
        return summary.as_text(self._dataset)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary.as_html(self._dataset)


def read_result(path: FilePath) -> Result:
    """Open a saved result.

    Args:
        path: A file that `Result.save` wrote, in this version of hubframe or an earlier one.
    """
    return Result(netcdf.read_dataset(path))
