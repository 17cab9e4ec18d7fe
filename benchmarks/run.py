"""Time hubframe against PyPSA, and print the table of docs/performance.md. Run nothing else meanwhile.

Usage: python benchmarks/run.py [ROW ...]
"""

import contextlib
import json
import math
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import psutil

GIGABYTE = 1e9
LONGEST = 1800  # seconds, after which a piece of work is stopped


@dataclass(frozen=True)
class Measure:
    seconds: float
    peak: float  # GB, of the process and its workers together
    added: float  # GB, over what the imports take
    cost: float | None = None
    gap: float | None = None
    note: str = ""


def measure(name: str, repeats: int = 1) -> Measure:
    """Do a piece of work in fresh processes, and return the run of median length."""
    return sorted((_once(name) for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2]


def _once(name: str, *arguments: str) -> Measure:
    command = [sys.executable, str(Path(__file__).with_name("workloads.py")), name, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        watched = psutil.Process(process.pid)
        process.stdout.readline()
        peak = at_rest = watched.memory_info().rss
        started = listed_at = time.perf_counter()
        workers = []
        process.stdin.close()
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                if time.perf_counter() > listed_at + 1:  # listing processes is slow enough to disturb the work
                    workers = watched.children()
                    listed_at = time.perf_counter()
                peak = max(peak, sum(member.memory_info().rss for member in (watched, *workers)))
            if time.perf_counter() - started > LONGEST:
                process.kill()
                return Measure(LONGEST, peak / GIGABYTE, (peak - at_rest) / GIGABYTE)
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        figures = json.loads(process.stdout.read().splitlines()[-1])
    return Measure(peak=peak / GIGABYTE, added=(peak - at_rest) / GIGABYTE, **figures)


def _text(run: Measure) -> str:
    cost = "" if run.cost is None else f", cost {run.cost:,.2f}"
    return f"{run.seconds:.1f} s, {run.peak:.1f} GB{cost}"


def against_pypsa(name: str, repeats: int, peer_repeats: int = 1) -> str:
    ours = measure(name, repeats)
    theirs = measure(f"{name}-pypsa", peer_repeats)
    ratio = f"{theirs.seconds / ours.seconds:.1f} x"
    if ours.cost is not None and theirs.cost is None:
        return f"{_text(ours)} | {_text(theirs)}, stopped without a result | over {ratio}"
    agree = ours.cost is None or math.isclose(ours.cost, theirs.cost, rel_tol=1e-3)
    return f"{_text(ours)} | {_text(theirs)} | {ratio}{'' if agree else ', but the costs differ'}"


def alone(name: str, repeats: int) -> str:
    run = measure(name, repeats)
    return _text(run) + (f", gap {run.gap:.2%}" if run.gap else "") + (run.note and f"; {run.note}") + " | |"


def against_highs(name: str) -> str:
    """Give HiGHS the whole model, and ten times as long as the search took."""
    ours = measure(name)
    theirs = _once(f"{name}-highs", str(10 * ours.seconds))
    outcome = "no design" if theirs.cost is None else f"gap {theirs.gap:.2%}"
    return f'{_text(ours)}, gap {ours.gap:.2%} | solver="highs": {_text(theirs)}, {outcome} |'


def growth(shape: str) -> str:
    small = measure(f"{shape}-100", 3)
    large = measure(f"{shape}-1000", 3)
    both = f"{small.seconds:.1f} and {large.seconds:.1f} s, {small.added:.2f} and {large.added:.2f} GB added"
    return f"{both} | | time {large.seconds / small.seconds:.1f} x, memory {large.added / small.added:.1f} x"


def heat_networks() -> str:
    small = measure("pipes-1")
    large = measure("pipes-10")
    return f"{_text(small)}, {small.note}; {_text(large)}, {large.note} | | time {large.seconds / small.seconds:.1f} x"


ROWS: dict[str, tuple[str, Callable[[], str]]] = {
    "house": ("One house with five fixed costs, proved", lambda: alone("house", 1)),
    "dispatch": ("An energy centre's on/off operation", lambda: alone("dispatch", 1)),
    "centre": ("The same, with sizes to choose", lambda: against_highs("centre")),
    "town": ("The town: ten houses, a centre and optional pipes", lambda: against_highs("town")),
    "town-proof": ("The town, with ten minutes for the proof", lambda: alone("town-proof", 1)),
    "capped": ("The town under an emission cap", lambda: alone("capped", 1)),
    "switched": ("The town with on/off plant", lambda: alone("switched", 1)),
    "city": ("The town with 100 houses", lambda: alone("city", 1)),
    "one-tank": ("One solar-heated building, one tank, whole units", lambda: against_pypsa("one-tank", 3)),
    "two-tanks": ("One solar-heated building, two tanks, units relaxed", lambda: against_pypsa("two-tanks", 3)),
    "quarter": ("11 buildings, two tanks, whole units", lambda: against_pypsa("quarter", 1)),
    "central": ("Central layout, whole units, gap 1 %", lambda: alone("central", 1)),
    "build": ("Building the 11-building model", lambda: against_pypsa("build", 3, 3)),
    "tree": ("Building 100 and 1,000 buildings x 168 h, as a tree", lambda: growth("tree")),
    "star": ("The same, as a star", lambda: growth("star")),
    "part-load": ("The campus with all part-load curves", lambda: alone("part-load", 1)),
    "chart": ("The campus' 36 hourly years, as one sweep", lambda: alone("chart", 1)),
    "days-12": ("The two-tank quarter on 12 typical days", lambda: alone("days-12", 1)),
    "days-24": ("The two-tank quarter on 24 typical days", lambda: alone("days-24", 1)),
    "pipes": ("A heat network from its map, and ten of it joined", heat_networks),
    "report": ("The report of 150 buildings' hourly year", lambda: alone("report", 1)),
    "boreholes": ("An hourly year with a sized borehole field", lambda: alone("boreholes", 1)),
    "regenerated": ("The same, with a boiler and solar regeneration", lambda: alone("regenerated", 1)),
    "stock": ("The stock's 1,800 designs", lambda: alone("stock", 1)),
    "day": ("A three-component day", lambda: alone("day", 3)),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(ROWS):
        raise SystemExit(f"There is no row {unknown.pop()!r}. Choose from: {', '.join(ROWS)}.")
    print(", ".join(f"{name} {version(name)}" for name in ("highspy", "piqp", "linopy", "pypsa") if find_spec(name)))
    print(f"{psutil.cpu_count()} cores, Python {sys.version.split()[0]}\n")
    print("| Work | hubframe | PyPSA + HiGHS | Ratio |\n| --- | --- | --- | --- |")
    failed = []
    for row in sys.argv[1:] or ROWS:
        title, run = ROWS[row]
        try:
            print(f"| {title} | {run()} |", flush=True)
        except subprocess.CalledProcessError:  # the later rows are still worth their time
            failed.append(row)
    if failed:
        raise SystemExit(f"These rows failed, with the errors above: {', '.join(failed)}.")
