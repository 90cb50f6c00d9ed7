"""The one-pass compiler, which needs no OpenFst."""
