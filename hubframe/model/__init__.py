"""From the district's graph to a linopy model and a program, and from the solver's values to a dataset."""
