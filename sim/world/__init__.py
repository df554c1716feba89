"""The SimPy world: it builds the kernels' tables, keeps time, and calls the controllers."""
