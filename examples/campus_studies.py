"""The campus over the hourly year: a design chart for the heat pump, and the trade-off between cost and CO2."""

import hubframe as hf
from hubframe.carriers import electricity, heat
from hubframe.cases import campus

MW = 1000


def design_chart(loads=range(0, 51, 10)):
    """Return k for each pair of mean loads, and the one k that fits the pairs in which neither is 0."""

    def peak_power(result):
        return -result.flow("campus", "heat pump", electricity).min() / MW

    chart = hf.sweep(
        lambda heat_mw, cooling_mw: campus.hourly_year(heat_mw * MW, cooling_mw * MW),
        {"heat_mw": loads, "cooling_mw": loads},
        measures={"peak": peak_power},
    )
    mixed = chart.where((chart.heat_mw > 0) & (chart.cooling_mw > 0), drop=True)
    overlap = 2 * mixed.heat_mw * mixed.cooling_mw / (6 * mixed.cooling_mw + 5 * mixed.heat_mw)
    least_squares_fit = float((mixed.peak * overlap).sum() / (overlap**2).sum())
    return mixed.peak / overlap, least_squares_fit


def trade_off(weights=(1, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2, 0)):
    """Return the weighted front at loads of 30 MW, with a heater that is large enough to replace the boiler."""
    district = campus.hourly_year(30 * MW, 30 * MW)
    district["campus"]["heater"].size = None

    def gas_share(result):
        return result.flow("campus", "boiler", heat).sum() / (30 * MW * 8760)

    return hf.weighted_front(district, weights, measures={"heat_from_gas": gas_share})


if __name__ == "__main__":
    k, fit = design_chart()
    print(k.to_pandas().round(3), f"One k for all: {fit:.4f}", sep="\n")
    front = trade_off()
    print(front[["cost", "emissions", "heat_from_gas"]].to_dataframe().round(3))
