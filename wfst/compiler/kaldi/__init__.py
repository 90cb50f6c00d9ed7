"""C and H of a Kaldi model, for either compiler."""
