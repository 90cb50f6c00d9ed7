"""What a graph needs of a Kaldi model: its transitions, its tree and its phones."""
