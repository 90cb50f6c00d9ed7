"""Error rates, sweeps and reports."""
