"""What a scenario says: checked, immutable objects that mirror the keys of a scenario file."""
