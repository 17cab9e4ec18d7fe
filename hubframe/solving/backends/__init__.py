"""The solvers (HiGHS, PIQP and those that linopy knows), and the processes in which they run."""
