"""The answer to a solve, in the user's own terms."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.core.errors import InputError, SolveError, suggest
from hubframe.core.invest import annuity
from hubframe.core.validation import number
from hubframe.core.value_ranges import Limits
from hubframe.io import netcdf, spreadsheets
from hubframe.io.files import FilePath
from hubframe.result import shares, summary
from hubframe.result.links import link_table, net_flow
from hubframe.result.lookup import (
    INPUT_COLUMNS,
    Named,
    among,
    building_name,
    component_label,
    name_of,
    own_part,
    variables_of,
)
from hubframe.result.tables import tables


class _Sizes(pd.Series):
    """A Series that can also be indexed by the buildings and components themselves."""

    def __getitem__(self, key: Any) -> Any:
        def named(part: Any) -> Any:
            return part.name if hasattr(type(part), "fields") else part

        try:
            return super().__getitem__(tuple(map(named, key)) if isinstance(key, tuple) else named(key))
        except KeyError as error:
            if isinstance(key, tuple) and len(key) == 2 and named(key[0]) in self.index:
                error.add_note(suggest(named(key[1]), super().__getitem__(named(key[0])).index))
            raise


class Result:
    """What to build, how to run it, and what that costs and emits over the span of the time axis.

    Lookups take names or the objects themselves.
    """

    __slots__ = ("_dataset",)

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def dataset(self) -> xr.Dataset:
        """Everything in the result, as labelled arrays."""
        return self._dataset

    @property
    def cost(self) -> float:
        """The total cost."""
        return float(self._dataset["cost"].sum() + self._dataset.attrs["added_cost"])

    @property
    def emissions(self) -> float:
        """The total kg CO2."""
        return float(self._dataset["emissions"].sum())

    @property
    def investment(self) -> float:
        """The purchase cost of all that is bought, as paid at the outset."""
        return float(self._dataset["investment"].sum())

    @property
    def gap(self) -> float:
        """It is proved that no design is better by more than this share of the cost."""
        return float(self._dataset.attrs["gap"])

    @property
    def hours(self) -> float:
        """The length of the span that the time axis stands for."""
        return float(self._dataset["weight"].sum())

    @property
    def method(self) -> str:
        """Which solver gave the answer, and for how many independent parts."""
        return str(self._dataset.attrs["route"])

    @property
    def seconds(self) -> pd.Series:
        """Where the time went: building the model, reading it into arrays, solving, and collecting the result."""
        return self._dataset["seconds"].to_series().copy()

    @property
    def warnings(self) -> list[str]:
        """The warnings that the solve gave."""
        return list(self._dataset.attrs["warnings"])

    @property
    def inputs(self) -> pd.DataFrame:
        """A summary of the district: each parameter that matters, in words, and each series' range and mean."""
        return pd.DataFrame({name: self._dataset[f"input_{name}"].values for name in INPUT_COLUMNS})

    @property
    def sizes(self) -> pd.Series:
        """Sizes by building and component. An unlimited component shows its highest use."""
        own = self._dataset["role"].values != "link"
        return _Sizes(self._dataset["size"].values[own], self._index()[own], name="size")

    @property
    def costs(self) -> pd.DataFrame:
        """Costs by building and component (or network and link) and by category. The cells sum to `cost`."""
        categories = pd.Index(self._dataset["category"].values, name="category")
        table = pd.DataFrame(self._dataset["cost"].values, self._index(), categories, copy=True)
        if added := self._dataset.attrs["added_cost"]:
            row = pd.MultiIndex.from_tuples([("(model)", "added to the objective")], names=table.index.names)
            table = pd.concat([table, pd.DataFrame({"added": [added]}, row)]).fillna(0.0)
        return table

    @property
    def emissions_by_building(self) -> pd.Series:
        """kg CO2, counted where the energy is bought."""
        emitted = pd.Series(self._dataset["emissions"].values, self._dataset["owner"].values, name="emissions")
        buildings = pd.Index(self._dataset["building"].values, name="building")
        return emitted.groupby(level=0).sum().reindex(buildings, fill_value=0.0)

    @property
    def links(self) -> pd.DataFrame:
        """One row for each link, built or not: length in m, size in kW, energy sent and lost in kWh, and cost."""
        return link_table(self._dataset)

    def flow(self, building: Named, component: Named, carrier: Named) -> pd.Series:
        """Return the component's kW of a carrier, positive into the building's balance."""
        ports = np.flatnonzero(
            self._dataset["port_component"].values == component_label(self._dataset, building, component)
        )
        by_carrier = dict(zip(self._dataset["port_carrier"].values[ports], ports, strict=True))
        name = among(carrier, by_carrier, f"{name_of(component)!r} in {name_of(building)!r} has no flow of")
        return self._series(self._dataset["flow"].values[by_carrier[name]], name)

    def level(self, building: Named, storage: Named) -> pd.Series:
        """Return the kWh in a store at the end of each step; where typical periods are linked, in their real order."""
        return self._of_store(building, storage, "level")

    def charge(self, building: Named, storage: Named) -> pd.Series:
        """Return the kW that a store takes from its building."""
        return self._of_store(building, storage, "charge")

    def discharge(self, building: Named, storage: Named) -> pd.Series:
        """Return the kW that a store gives to its building."""
        return self._of_store(building, storage, "discharge")

    def variable(self, building: Named, component: Named, name: str) -> Any:
        """Return a variable or report of the component's class, as a number, a Series or a DataArray."""
        label = component_label(self._dataset, building, component)
        found = variables_of(self._dataset, label)
        key = found[among(name, found, f"{name_of(component)!r} in {name_of(building)!r} has no variable")]
        array = own_part(self._dataset, key, label)
        if array.dims == ("time",):
            return self._series(array.values, name)
        array = array.rename({each: str(each).rsplit(".", 1)[-1] for each in array.dims}).rename(name).copy()
        return float(array) if array.ndim == 0 else array.to_series() if array.ndim == 1 else array

    def link_flow(self, network: Named, a: Named, b: Named) -> pd.Series:
        """Return the kW sent from `a` towards `b`, before losses. What `b` sends is negative."""
        return self._series(net_flow(self._dataset, network, a, b), f"{name_of(a)} to {name_of(b)}")

    def marginal_price(self, building: Named, carrier: Named) -> pd.Series:
        """Return what one more kWh of demand would cost in each step, with all whole-number choices held.

        It is NaN where nothing flows and nothing could. Where a supply is exactly at its limit, it
        lies between the saving from one kWh less and the cost of one more.
        """
        data, owner = self._dataset, building_name(self._dataset, building)
        rows = np.flatnonzero(data["balance_building"].values == owner)
        by_carrier = dict(zip(data["balance_carrier"].values[rows], rows, strict=True))
        name = among(carrier, by_carrier, f"Building {owner!r} has no carrier")
        if not data.attrs["has_prices"]:
            raise SolveError("The solver gave no marginal prices. Allow it more time, or use solver='highs'.")
        return self._series(data["marginal_price"].values[by_carrier[name]], name)

    def solar_fraction(self, *carriers: Named, building: Named | None = None) -> float:
        """Return 1 - heat from non-solar plant / heat demand, at least 0.

        `carriers` are the heat demands to count. By default they are those that solar sources
        reach, directly or through stores.
        """
        return shares.solar_fraction(self._dataset, carriers, building)

    def autonomy(self, *carriers: Named, building: Named | None = None) -> float:
        """Return 1 - imports / demand, at least 0, over the given carriers or else all of them."""
        return shares.autonomy(self._dataset, carriers, building)

    def generation_multiple(self, building: Named, carrier: Named = "electricity") -> pd.Series:
        """Return, for each day, the building's largest net import or export over its mean one. NaN if there is none."""
        return shares.generation_multiple(self._dataset, building, carrier)

    def present_cost(self, years: float) -> float:
        """Return the present value, at the district's interest, of paying the yearly cost for `years` years."""
        attributes = self._dataset.attrs
        payment = annuity(attributes["interest"], number(years, Limits(above=0), "present_cost: years"))
        return float(self.cost / attributes["years"] / payment)

    def expanded(self) -> Result:
        """Return the result of a reduced district on the full time axis that it stands for."""
        data = self._dataset
        if "sequence_step" not in data:
            raise InputError("Only the result of typical_periods(...) or resampled(...) can be expanded.")
        full = data.isel(time=data["sequence_step"]).drop_vars(["time", "weight", "duration", "day", "sequence_step"])
        full = full.rename(sequence="time", sequence_weight="weight", sequence_day="day")
        attributes = {"index_name": data.attrs["calendar_name"], "period_length": full.sizes["time"]}
        return Result(full.assign(duration=full["weight"]).assign_attrs(attributes))

    def save(self, path: FilePath) -> None:
        """Write the whole result to one netCDF file, which `read_result` opens without the district or its classes."""
        netcdf.write_dataset(self._dataset, path)

    def to_csv(self, folder: FilePath, *, series: bool = True, separator: str = ",", decimal: str = ".") -> None:
        """Write each table to a file in `folder`. With `series`, flows, demands and levels are among them."""
        spreadsheets.write_csv(tables(self, series=series), folder, separator, decimal)

    def to_excel(self, path: FilePath, *, series: bool = True) -> None:
        """Write each table to a sheet of one .xlsx file. With `series`, flows, demands and levels are among them."""
        spreadsheets.write_excel(tables(self, series=series), path)

    def __str__(self) -> str:
        return summary.as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def _index(self) -> pd.MultiIndex:
        names = [self._dataset["owner"].values, self._dataset["name"].values]
        # Levels in order of appearance keep the user's order, and lookups free of sorting warnings.
        codes, levels = zip(*map(pd.factorize, names), strict=True)
        return pd.MultiIndex(
            [list(each) for each in levels], [list(each) for each in codes], names=["building", "component"]
        )

    def _series(self, values: np.ndarray, name: str) -> pd.Series:
        index = self._dataset.indexes["time"].rename(self._dataset.attrs["index_name"] or None)
        return pd.Series(values, index, name=name, copy=True)

    def _of_store(self, building: Named, storage: Named, name: str) -> pd.Series:
        if self._dataset["role"].sel(component=component_label(self._dataset, building, storage)) != "storage":
            raise InputError(f"{name_of(storage)!r} in {name_of(building)!r} is no store. Use result.flow for it.")
        series: pd.Series = self.variable(building, storage, name)
        return series


def read_result(path: FilePath) -> Result:
    """Open a file that `Result.save` wrote, in this version or an earlier one."""
    return Result(netcdf.read_dataset(path))
