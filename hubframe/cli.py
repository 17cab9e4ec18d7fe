"""The `hubframe` command."""

from __future__ import annotations

import argparse
import os
import sys
import traceback
import types
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hubframe import __version__
from hubframe.cases import solar_quarter, town
from hubframe.core.errors import HubframeError, HubframeWarning, InputError, SolveInterrupted
from hubframe.district.district import District
from hubframe.district.options import DEFAULT_GAP
from hubframe.district.problem import Problem
from hubframe.io.files import check_writable, existing, read_bytes
from hubframe.report.page import write_report
from hubframe.result.result import Result, read_result

INTERRUPTED = 130  # what shells report for Ctrl-C
SOLVE_OPTIONS = ("gap", "time_limit", "max_emissions", "objective", "solver", "prove")
DEMO_NOTE = "After Omu, Hsieh, Orehounig and Carmeliet. Hourly demands, positions and prices are assumptions."
TOWN_NOTE = "Demands are multiples of the solar quarter's. Positions and prices are assumptions."
QUARTER_DEFAULTS = {"layout": "two-tanks", "buildings": None, "cap": None, "step_hours": 1}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"hubframe: warning: {message}", file=sys.stderr)
            options.action(options)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("hubframe: stopped.", file=sys.stderr)
        return INTERRUPTED
    except Exception as error:
        place = _line_in(getattr(options, "script", None), error)
        if options.traceback or not (place or isinstance(error, HubframeError)):
            raise  # an error that is neither foreseen nor the script's is a bug in hubframe
        text = error.msg if isinstance(error, SyntaxError) else error
        kind = "" if isinstance(error, HubframeError) else f"{type(error).__name__}: "
        print(f"hubframe: {place}{kind}{text}", *getattr(error, "__notes__", ()), file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hubframe", description="Design district energy systems.")
    parser.add_argument("--version", action="version", version=f"hubframe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, action: Any, about: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=about, description=f"{about[0].upper()}{about[1:]}.")
        own.add_argument("--traceback", action="store_true", help="show where an error was raised")
        own.set_defaults(action=action)
        return own

    run = command("run", _run, "solve the `district` of a Python script; write the result and its report")
    run.add_argument("script", help="it sets `district` to a District, or to what district.build() returns")
    run.add_argument("--max-emissions", type=float, metavar="KG", help="a cap for the whole district")
    run.add_argument("--objective", choices=["cost", "emissions"], help="default: cost")
    run.add_argument("--solver", help="default: auto")
    report = command("report", _report, "write the report of a saved result")
    report.add_argument("result", help="a file such as model.nc")
    report.add_argument("-o", "--output", metavar="FILE", help="default: the result's name with .html")
    demo = command("demo", _demo, "design the solar quarter or a town, for every hour of a year")
    demo.add_argument(
        "--case",
        choices=["solar-quarter", "town"],
        default="solar-quarter",
        help="the town has ten houses with fixed costs, an energy centre and optional pipes (default: %(default)s)",
    )
    demo.add_argument("--layout", choices=solar_quarter.LAYOUTS, help="default: %(default)s")
    demo.add_argument("--buildings", nargs="+", metavar="NAME", help="some of B1 to B11 (default: all)")
    demo.add_argument("--cap", type=float, metavar="SHARE", help="emissions allowed, as a share of heaters alone")
    demo.add_argument("--step-hours", type=int, metavar="HOURS", help="step length (default: %(default)s)")
    demo.set_defaults(**QUARTER_DEFAULTS)
    for own, default in ((run, "the script's name"), (demo, "solar_quarter or town")):
        own.add_argument(
            "--gap", type=float, default=DEFAULT_GAP, help="relative gap to stop at (default: %(default)s)"
        )
        own.add_argument("--time-limit", type=float, metavar="SECONDS", help="return the best design found by then")
        own.add_argument(
            "--prove",
            action=argparse.BooleanOptionalAction,
            help="--no-prove returns once the search stops improving, with the gap proved so far "
            "(default: prove the gap, except in the town)",
        )
        own.add_argument("-o", "--output", metavar="NAME", help=f"write NAME.nc and NAME.html (default: {default})")
    for own in (run, report):
        own.add_argument("--title", help="of the report (default: the file's name)")
        own.add_argument("--currency", help="what money is counted in, such as EUR")
    return parser


def _run(options: argparse.Namespace) -> None:
    script = existing(options.script)
    if script.suffix.lower() in (".nc", ".ipynb", ".csv", ".xlsx"):
        raise InputError(f"{script} is no Python script. Give a .py file, or use `hubframe report` for a result.")
    # The script's classes need their module to outlive it, and its `__main__` part is not to run.
    module = sys.modules["hubframe_script"] = types.ModuleType("hubframe_script")
    module.__file__ = str(script.absolute())
    sys.path.insert(0, str(script.absolute().parent))
    sys.argv, output = [str(script)], Path(options.output or script.with_suffix("")).absolute()
    if b"\0" in (source := read_bytes(script)):
        raise InputError(f"{script} is no Python script in UTF-8. Save it as one.")
    try:
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except SystemExit as stop:
        raise InputError(f"{script} exits ({stop.code}) before its district can be solved. Remove the exit.") from None
    if not isinstance(district := vars(module).get("district"), District | Problem):
        others = [name for name, value in vars(module).items() if isinstance(value, District | Problem)]
        advice = f"Add: district = {others[0]}" if others else "Set it at the top level, outside any __main__ part."
        raise InputError(f"{script} has no District named `district`. {advice}")
    about, known = vars(module).get("report_options", {}), {"title", "currency", "note", "extras"}
    if not isinstance(about, dict) or about.keys() - known:
        raise InputError(f"{script}: report_options must be a dict with some of the keys {', '.join(sorted(known))}.")
    flags = {name: value for name in ("title", "currency") if (value := getattr(options, name))}
    _solve(district, options, output, script.stem, **({"title": script.stem} | about | flags))


def _report(options: argparse.Namespace) -> None:
    source = existing(options.result, "result_bytes")
    result, page = read_result(source), Path(options.output or source.with_suffix(".html"))
    if page.resolve() == source.resolve():
        raise InputError(f"The report would replace {source}. Name another file with --output.")
    write_report(result, page, title=options.title or source.stem, currency=options.currency)
    print(f"Wrote {page}")


def _demo(options: argparse.Namespace) -> None:
    if options.case == "town":
        _demo_town(options)
        return
    district = solar_quarter.district(
        options.layout, cap=options.cap, buildings=options.buildings, step_hours=options.step_hours
    )
    print(f"The solar quarter, layout {options.layout}, {len(district.timeline):,} steps. Money is in CHF.", flush=True)
    print(DEMO_NOTE, end="\n\n", flush=True)
    title = f"The solar quarter: {options.layout.replace('-', ' ')}"
    output = Path(options.output or "solar_quarter")
    _solve(district, options, output, "solar_quarter", title=title, currency="CHF", note=DEMO_NOTE)


def _demo_town(options: argparse.Namespace) -> None:
    for name, default in QUARTER_DEFAULTS.items():
        if getattr(options, name) != default:
            raise InputError(f"--{name.replace('_', '-')} belongs to the solar quarter. Drop it, or drop --case town.")
    options.prove = bool(options.prove)
    print("The town: ten houses, an energy centre and optional pipes, 8,760 steps. Money is in EUR.", flush=True)
    print(TOWN_NOTE, end="\n\n", flush=True)
    output = Path(options.output or "town")
    _solve(town.district(), options, output, "town", title="The town", currency="EUR", note=TOWN_NOTE)


def _solve(district: District | Problem, options: argparse.Namespace, output: Path, name: str, **about: Any) -> None:
    """Solve, and write the result and its report. If `output` is a folder, the files get this `name`."""
    if output.is_dir() and options.output:
        output /= name
    stem = output.with_suffix("") if output.suffix in (".nc", ".html") else output
    saved, page = Path(f"{stem}.nc"), Path(f"{stem}.html")
    for path in (saved, page):  # before the solve, which may take long
        check_writable(path)

    def write(result: Result) -> None:
        result.save(saved)
        write_report(result, page, **about)
        text = f"{result}\n\nWrote {saved} and {page}"
        print(text.encode(sys.stdout.encoding or "utf-8", "replace").decode(sys.stdout.encoding or "utf-8"))

    given = {option: value for option in SOLVE_OPTIONS if (value := getattr(options, option, None)) is not None}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HubframeWarning)  # the printed result has them
            result = district.solve(**given)
    except SolveInterrupted as interruption:
        print("hubframe: saving the best design so far. Ctrl-C again drops it.", file=sys.stderr, flush=True)
        write(interruption.result)
        raise
    write(result)


def _line_in(script: str | None, error: Exception) -> str:
    """Name the last line of the user's script, or of a module beside it, that led to the error."""
    if script is None:
        return ""
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        lines.append((error.filename, error.lineno))
    own = [(file, line) for file, line in lines if Path(file).parent == Path(script).expanduser().absolute().parent]
    return f"{Path(own[-1][0]).name}, line {own[-1][1]}: " if own else ""
