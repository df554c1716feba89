"""Everything that is done per train per step, compiled by numba, in SI units."""
