"""The `hubframe` command."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import sys
import traceback
import types
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hubframe import __version__
from hubframe.cases import solar_quarter, town
from hubframe.core.errors import HubframeError, HubframeWarning, InputError, SolveInterrupted
from hubframe.district.district import District
from hubframe.district.options import DEFAULT_GAP
from hubframe.district.problem import Problem
from hubframe.io.files import check_writable, existing_file, read_bytes
from hubframe.report.page import write_report
from hubframe.result.result import Result, read_result

EXIT_INTERRUPTED = 130  # the exit status that shells use for Ctrl-C
SOLVE_OPTIONS = ("gap", "time_limit", "max_emissions", "objective", "solver", "prove")
REPORT_OPTIONS = ("currency", "extras", "note", "title")
SCRIPT_MODULE = "hubframe_script"
QUARTER_NOTE = "After Omu, Hsieh, Orehounig and Carmeliet. Hourly demands, positions and prices are assumptions."
TOWN_NOTE = "Demands are multiples of the solar quarter's. Positions and prices are assumptions."
QUARTER_DEFAULTS = {"layout": "two-tanks", "buildings": None, "cap": None, "step_hours": 1}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    _tolerate_any_character()
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning
            options.action(options)
    except BrokenPipeError:  # the reader, such as `head`, has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("hubframe: stopped.", file=sys.stderr)
        return EXIT_INTERRUPTED
    except Exception as error:
        place = _script_line(getattr(options, "script", None), error)
        is_user_error = place or isinstance(error, HubframeError)  # any other error is a bug in hubframe
        if options.traceback or not is_user_error:
            raise
        _print_error(error, place)
        return 1
    return 0


def _tolerate_any_character() -> None:
    """Print "?" for a character that the console's encoding lacks. Python does the like for stderr itself."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")


def _print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"hubframe: warning: {message}", file=sys.stderr)


def _print_error(error: Exception, place: str) -> None:
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    if not isinstance(error, HubframeError):
        message = f"{type(error).__name__}: {message}"
    print(f"hubframe: {place}{message}", *getattr(error, "__notes__", ()), file=sys.stderr)


def _script_line(script: str | None, error: Exception) -> str:
    """Name the last line of the user's script, or of a module in its folder, that led to the error."""
    if script is None:
        return ""
    locations = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        locations.append((error.filename, error.lineno))
    script_folder = Path(script).expanduser().absolute().parent
    for file, line in reversed(locations):
        if Path(file).parent == script_folder:
            return f"{Path(file).name}, line {line}: "
    return ""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hubframe", description="Design district energy systems.")
    parser.add_argument("--version", action="version", version=f"hubframe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add_command(name: str, action: Callable[[argparse.Namespace], None], summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        command.add_argument("--traceback", action="store_true", help="show where an error was raised")
        command.set_defaults(action=action)
        return command

    run = add_command("run", _run, "solve the `district` of a Python script; write the result and its report")
    run.add_argument("script", help="a script that sets `district` to a District, or to what district.build() returns")
    run.add_argument("--max-emissions", type=float, metavar="KG", help="a cap for the whole district")
    run.add_argument("--objective", choices=["cost", "emissions"], help="default: cost")
    run.add_argument("--solver", help="default: auto")
    _add_solve_arguments(run, default_output="the script's name")
    _add_report_arguments(run)

    report = add_command("report", _report, "write the report of a saved result")
    report.add_argument("result", help="a file such as model.nc")
    report.add_argument("-o", "--output", metavar="FILE", help="default: the result's name with .html")
    _add_report_arguments(report)

    demo = add_command("demo", _demo, "design the solar quarter or a town, for every hour of a year")
    _add_demo_arguments(demo)
    _add_solve_arguments(demo, default_output="solar_quarter or town")
    return parser


def _add_demo_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--case",
        choices=["solar-quarter", "town"],
        default="solar-quarter",
        help="the town has ten houses with fixed costs, an energy centre and optional pipes (default: %(default)s)",
    )
    command.add_argument("--layout", choices=solar_quarter.LAYOUTS, help="default: %(default)s")
    command.add_argument("--buildings", nargs="+", metavar="NAME", help="some of B1 to B11 (default: all)")
    command.add_argument(
        "--cap", type=float, metavar="SHARE", help="emission cap, as a share of the emissions with heaters alone"
    )
    command.add_argument("--step-hours", type=int, metavar="HOURS", help="step length (default: %(default)s)")
    command.set_defaults(**QUARTER_DEFAULTS)


def _add_solve_arguments(command: argparse.ArgumentParser, default_output: str) -> None:
    command.add_argument(
        "--gap", type=float, default=DEFAULT_GAP, help="relative gap to stop at (default: %(default)s)"
    )
    command.add_argument("--time-limit", type=float, metavar="SECONDS", help="return the best design found by then")
    command.add_argument(
        "--prove",
        action=argparse.BooleanOptionalAction,
        help="--no-prove returns once the search stops improving, with the gap proved so far "
        "(default: prove the gap, except in the town)",
    )
    command.add_argument(
        "-o", "--output", metavar="NAME", help=f"write NAME.nc and NAME.html (default: {default_output})"
    )


def _add_report_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--title", help="the title of the report (default: the file's name)")
    command.add_argument("--currency", help="the name of the currency, such as EUR")


def _run(options: argparse.Namespace) -> None:
    script = existing_file(options.script)
    if script.suffix.lower() in (".nc", ".ipynb", ".csv", ".xlsx"):
        raise InputError(f"{script} is not a Python script. Give a .py file, or use `hubframe report` for a result.")
    output = Path(options.output or script.with_suffix("")).absolute()  # the script may change the working folder
    variables = _execute(script)
    district = _district_of(script, variables)
    script_options = variables.get("report_options", {})
    if not isinstance(script_options, dict) or script_options.keys() - REPORT_OPTIONS:
        raise InputError(f"{script}: report_options must be a dict with some of the keys {', '.join(REPORT_OPTIONS)}.")
    report_options = {"title": script.stem} | script_options
    if options.title:
        report_options["title"] = options.title
    if options.currency:
        report_options["currency"] = options.currency
    _solve(district, options, output, script.stem, **report_options)


def _execute(script: Path) -> dict[str, Any]:
    """Run the script, except for its `__main__` block, and return its global variables."""
    module = types.ModuleType(SCRIPT_MODULE)
    module.__file__ = str(script.absolute())
    sys.modules[SCRIPT_MODULE] = module  # the script's classes need their module after it has run
    # A cluster's workers cannot import the script, so its functions and classes are sent whole.
    with contextlib.suppress(ImportError):
        importlib.import_module("cloudpickle").register_pickle_by_value(module)
    sys.path.insert(0, str(script.absolute().parent))
    sys.argv = [str(script)]
    source = read_bytes(script)
    if b"\0" in source:
        raise InputError(f"{script} is not a Python script in UTF-8. Save it as one.")
    try:
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except SystemExit as stop:
        raise InputError(f"{script} exits ({stop.code}) before its district can be solved. Remove the exit.") from None
    return vars(module)


def _district_of(script: Path, variables: dict[str, Any]) -> District | Problem:
    district = variables.get("district")
    if isinstance(district, District | Problem):
        return district
    names = [name for name, value in variables.items() if isinstance(value, District | Problem)]
    advice = f"Add: district = {names[0]}" if names else "Set it at the top level, outside any __main__ block."
    raise InputError(f"{script} has no District named `district`. {advice}")


def _report(options: argparse.Namespace) -> None:
    result_file = existing_file(options.result, "result_bytes")
    result = read_result(result_file)
    report_file = Path(options.output or result_file.with_suffix(".html"))
    if report_file.resolve() == result_file.resolve():
        raise InputError(f"The report would replace {result_file}. Name another file with --output.")
    write_report(result, report_file, title=options.title or result_file.stem, currency=options.currency)
    print(f"Wrote {report_file}")


def _demo(options: argparse.Namespace) -> None:
    if options.case == "town":
        _demo_town(options)
    else:
        _demo_solar_quarter(options)


def _demo_solar_quarter(options: argparse.Namespace) -> None:
    district = solar_quarter.district(
        options.layout, cap=options.cap, buildings=options.buildings, step_hours=options.step_hours
    )
    print(f"The solar quarter, layout {options.layout}, {len(district.timeline):,} steps. Money is in CHF.", flush=True)
    print(QUARTER_NOTE, end="\n\n", flush=True)
    title = f"The solar quarter: {options.layout.replace('-', ' ')}"
    output = Path(options.output or "solar_quarter")
    _solve(district, options, output, "solar_quarter", title=title, currency="CHF", note=QUARTER_NOTE)


def _demo_town(options: argparse.Namespace) -> None:
    for name, default in QUARTER_DEFAULTS.items():
        if getattr(options, name) != default:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} belongs to the solar quarter. Remove it, or remove --case town.")
    options.prove = bool(options.prove)
    print("The town: ten houses, an energy centre and optional pipes, 8,760 steps. Money is in EUR.", flush=True)
    print(TOWN_NOTE, end="\n\n", flush=True)
    output = Path(options.output or "town")
    _solve(town.district(), options, output, "town", title="The town", currency="EUR", note=TOWN_NOTE)


def _solve(
    district: District | Problem, options: argparse.Namespace, output: Path, name: str, **report_options: Any
) -> None:
    """Solve, and write the result and its report. If `output` is a folder, the files get this `name`."""
    if output.is_dir() and options.output:
        output /= name
    stem = output.with_suffix("") if output.suffix in (".nc", ".html") else output
    result_file = Path(f"{stem}.nc")
    report_file = Path(f"{stem}.html")
    for file in (result_file, report_file):  # before the solve, which may take a long time
        check_writable(file)

    def write_files(result: Result) -> None:
        result.save(result_file)
        write_report(result, report_file, **report_options)
        print(f"{result}\n\nWrote {result_file} and {report_file}")

    solve_options = {key: value for key, value in vars(options).items() if key in SOLVE_OPTIONS and value is not None}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HubframeWarning)  # the printed result includes them
            result = district.solve(**solve_options)
    except SolveInterrupted as interruption:
        print("hubframe: saving the best design so far. Press Ctrl-C again to discard it.", file=sys.stderr, flush=True)
        write_files(interruption.result)
        raise
    write_files(result)
