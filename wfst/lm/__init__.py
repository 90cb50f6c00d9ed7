"""Language models: counting, smoothing, pruning, classes, state merging, mixing and perplexity."""
