"""One small script a corpus or experiment."""
