"""Home Assistant's sentences, which its library `hassil` parses."""
