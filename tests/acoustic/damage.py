"""Seeded damage to a file, for tests that a reader either succeeds or gives a clear error."""

import numpy as np

from wfst.errors import WfstError


def count_refusals(path, read, rounds=60, span=None):
    """Cut the file short or change a few of its first `span` bytes, and call `read` each time."""
    whole, random, refusals = path.read_bytes(), np.random.default_rng(0), 0
    for attempt in range(rounds):
        data = bytearray(whole)
        if attempt % 4 == 0:
            del data[random.integers(len(data)) :]
        else:
            for place in random.integers(min(span or len(data), len(data)), size=2):
                data[place] = random.choice([0, 127, 255, *b"019- \n", random.integers(256)])
        path.unlink()  # An earlier round may still have it mapped.
        path.write_bytes(data)
        try:
            read()
        except WfstError:
            refusals += 1
    path.unlink()
    path.write_bytes(whole)
    return refusals
