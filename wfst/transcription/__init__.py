"""Recognition in one step: choices and a cache, over the compiler and the recogniser."""
