"""A Vosk model with another language model, and with new words."""
