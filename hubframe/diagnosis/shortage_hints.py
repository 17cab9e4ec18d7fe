"""What the district's structure alone shows about a shortage: no supply, no outlet, or a limit that was not tested."""

from __future__ import annotations

from typing import Any

from hubframe.components.purchase import has_cost_curve
from hubframe.core.builder import ModelBuilder
from hubframe.core.errors import join_with_commas

NO_OUTLET = "which nothing there uses. Add an Export for it."


def shortage_hint(builder: ModelBuilder, building: str, carrier: str, *, limits_were_tested: bool) -> str:
    """Return a sentence on why a carrier is short in a building, or ""."""
    components = [member.component for member in builder.members if building in dict(member.ports.keys())]
    suppliers = _giving(components, carrier)
    if not suppliers:
        return "Nothing there gives it."
    if all(getattr(supplier, "cyclic", False) and _has_one_carrier(supplier) for supplier in suppliers):
        return f"Only {suppliers[0]} gives it, which is cyclic and so gives back no more than it takes."
    tested = {meaning.parameter for meaning in builder.meanings.values()} if limits_were_tested else set()
    for supplier in suppliers:
        for fuel in getattr(supplier, "inputs", ()):
            if not _giving(components, fuel.name):
                return f"{supplier} needs {fuel.name!r}, which nothing there gives."
        for product in getattr(supplier, "outputs", ()):
            if product.name != carrier and not _has_outlet(builder, building, components, product.name):
                return f"{supplier} also gives {product.name!r}, {NO_OUTLET}"
        if limits := [name for name in _operating_limits(supplier) if name not in tested]:
            return f"{supplier} is limited by {join_with_commas(limits)}, which may be the cause."
    return ""


def _giving(components: list[Any], carrier: str) -> list[Any]:
    return [component for component in components if carrier in map(str, component.ports()[1])]


def _has_one_carrier(store: Any) -> bool:
    return getattr(store, "output", None) is None


def _has_outlet(builder: ModelBuilder, building: str, components: list[Any], carrier: str) -> bool:
    if builder.demand[builder.balances.index((building, carrier))].any():
        return True
    takers = [component for component in components if carrier in map(str, component.ports()[0])]
    return not all(taker.role == "storage" and _has_one_carrier(taker) for taker in takers)


def _operating_limits(component: Any) -> list[str]:
    parameters = [name for name in getattr(component, "switched_by", ()) if not name.startswith("uses_")]
    limits = [name for name in parameters if "cost" not in name]
    limits += [name for name in ("ramp_up", "ramp_down") if getattr(component, name, None) is not None]
    if has_cost_curve(component):
        limits.append("the ends of its cost curve")
    return limits
