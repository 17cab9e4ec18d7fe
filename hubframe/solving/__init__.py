"""A linopy model in, checked values and a proved gap out. Nothing here knows of components."""
