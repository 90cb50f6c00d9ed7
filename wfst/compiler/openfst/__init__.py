"""The textbook route to a graph: G, L, C and H as transducers, which OpenFst composes."""
