"""From the labels of a path to what users see."""
