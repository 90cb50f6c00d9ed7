"""Written text read aloud. Language models, grammars, hotwords, alignment and lexicons all go this way."""
