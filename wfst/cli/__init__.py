"""The `wfst` command: argument parsing and printing, no logic."""
