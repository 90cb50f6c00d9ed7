"""Whole jobs that join language models, acoustics, graphs and the search."""
