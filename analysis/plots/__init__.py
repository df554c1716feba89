"""Plots. Each returns a matplotlib figure, and draws on `ax` if one is given."""
