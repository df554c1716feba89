"""A module per command, each with a function `command`. They import late, for a quick `--help`."""
