"""The HDF5 trace of a run."""

TRACE_FORMAT = 1
