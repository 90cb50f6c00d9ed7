"""A decoding graph, its traits, its layout and its folder."""
