"""G, L, C and H, their composition and export. The only package that imports OpenFst."""
