"""Acoustic models: features, emission scores, context tying and estimation."""
