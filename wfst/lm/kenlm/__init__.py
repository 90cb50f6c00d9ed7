"""KenLM's binary files, which are queried where they lie."""
