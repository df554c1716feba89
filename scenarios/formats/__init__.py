"""Readers of outside formats. Each returns plain data under the keys of a scenario file."""
