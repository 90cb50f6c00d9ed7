"""The search, its pruning criteria and the tuning of their thresholds."""
