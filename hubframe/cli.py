"""The `hubframe` command."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from hubframe import __version__
from hubframe.cases import solar_quarter
from hubframe.core.errors import HubframeError, HubframeWarning

INTERRUPTED = 130  # what shells report for Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HubframeWarning)  # the printed result has them
            _demo(options)
    except HubframeError as error:
        print(f"hubframe: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("hubframe: stopped.", file=sys.stderr)
        return INTERRUPTED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hubframe", description="Design district energy systems.")
    parser.add_argument("--version", action="version", version=f"hubframe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "design the solar quarter: 11 buildings, every hour of a year"
    demo = commands.add_parser("demo", help=about, description=about.capitalize() + ".")
    demo.add_argument("--layout", choices=solar_quarter.LAYOUTS, default="two-tanks", help="default: %(default)s")
    demo.add_argument("--buildings", nargs="+", metavar="NAME", help="some of B1 to B11 (default: all)")
    demo.add_argument("--cap", type=float, metavar="SHARE", help="emissions allowed, as a share of heaters alone")
    demo.add_argument("--step-hours", type=int, default=1, metavar="HOURS", help="step length (default: %(default)s)")
    demo.add_argument("--gap", type=float, default=1e-3, help="relative gap to stop at (default: %(default)s)")
    demo.add_argument("--time-limit", type=float, metavar="SECONDS", help="return the best design found by then")
    return parser


def _demo(options: argparse.Namespace) -> None:
    district = solar_quarter.district(
        options.layout, cap=options.cap, buildings=options.buildings, step_hours=options.step_hours
    )
    print(f"The solar quarter, layout {options.layout}, {len(district.timeline):,} steps. Money is in CHF.", flush=True)
    print("Hourly demands, positions and prices are assumptions.\n", flush=True)
    print(district.solve(gap=options.gap, time_limit=options.time_limit))
