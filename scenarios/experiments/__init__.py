"""Experiments: many runs of one scenario, set side by side."""
