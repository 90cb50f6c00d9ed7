"""All that builds a graph: its options, G, L, C and H, and the two compilers."""
