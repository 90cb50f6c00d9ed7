"""Category models: word clustering, class models, and their mixture with word models."""
