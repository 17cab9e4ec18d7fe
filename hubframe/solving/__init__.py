"""Solves a linopy model, and returns checked values with a proved gap. This package knows nothing about components.

A solve passes through these modules, in this order:

- `from_linopy` reads the model into a `Program`, which is a MILP as plain arrays (see `program`).
- `driver` is the entry point. It splits the program into independent `parts`, applies `scaling` to each part,
  and solves the parts in parallel (`scheduling`). `incumbent` keeps the best design and bound so far.
- `methods/` has the algorithms: big-M constraints, the search for a design, Benders decomposition and
  Lagrangian bounds. Start at `methods/strategy.py`, which chooses among them.
- `router` sends each LP or MILP of a method to a solver: in this process, in a worker process or on a cluster.
- `backends/` has the solvers (HiGHS, PIQP and the others that linopy knows) and the worker processes.
- `checks/` cleans the solution, corrects its marginal prices and checks it against the original program.

Words used throughout:

- A column is a variable, and a row is a constraint. An open column is one that is not fixed.
- A choice is an open integer column. A design choice has no time step, and an on/off choice has one.
- An indicator constraint is a row that applies only at one value of a binary column (`Program.indicator`).
- A site is a building. A cap is a row that sums over many steps, such as a yearly limit on emissions.
- The small model is a program in which similar steps are merged. The full axis has all steps.

Worker processes import `backends/` and `methods/`. To start quickly, they must not import linopy.
The exceptions are `backends/linopy_backend.py` and `backends/other_solvers/`, which never run in a worker.
"""
