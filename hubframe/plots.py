"""Plots. Each function returns a plotly figure that you can show, restyle or add to a report."""

from hubframe.report.operation import dispatch, load_duration, storage_level
from hubframe.report.pipe_plan import pipe_map
from hubframe.report.structure import district_graph, district_map
from hubframe.report.study_plots import design_chart, front
from hubframe.report.totals import cost_breakdown, sankey

__all__ = [
    "cost_breakdown",
    "design_chart",
    "dispatch",
    "district_graph",
    "district_map",
    "front",
    "load_duration",
    "pipe_map",
    "sankey",
    "storage_level",
]
