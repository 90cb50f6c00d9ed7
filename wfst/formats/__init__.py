"""Bytes to arrays and back: every file that the toolkit reads or writes."""
