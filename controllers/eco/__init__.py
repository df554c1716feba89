"""Least-energy run curves, and the controller that drives trains along them."""
