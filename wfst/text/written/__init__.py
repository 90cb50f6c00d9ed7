"""How prose writes what is said: learning it, storing it, and putting numbers back into digits."""
