"""The district: its graph, and the way from the graph to a model, a solve and a result."""
