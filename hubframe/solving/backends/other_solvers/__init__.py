"""The solvers other than HiGHS. Each is a function from a `Job` to an `Answer` (see `job`).

linopy reports no bound for most solvers, misreads some of their statuses, and cannot interrupt them. So SCIP, Gurobi,
CPLEX and Xpress (`libraries`), and CBC and GLPK (`executables`) are called directly, on a file that `mps` writes.
All others run `through_linopy`.
"""
