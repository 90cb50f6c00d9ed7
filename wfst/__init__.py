"""From text to a k-TSS language model, a decoding graph and a transcript."""

__version__ = "0.1.0"
