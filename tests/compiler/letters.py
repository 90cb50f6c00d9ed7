"""A CTC model of English letters, and its made-up scores."""

import math
import string

import numpy as np

import wfst

LETTERS = wfst.Tokens(("<blk>", "|", *string.ascii_lowercase), blank=0, separator=1)
UNPRUNED = wfst.Pruning(beam=40, max_active=10**6, lm_state=math.inf)


def said(text, noise=0.0, margin=8.0, seed=0):
    """Each letter, and then a blank. Other tokens score `margin` less."""
    columns = [column for c in text.replace(" ", "|") for column in (LETTERS.names.index(c), 0)]
    scores = margin * (np.eye(len(LETTERS.names))[columns] - 1)
    return (scores + noise * np.random.default_rng(seed).random(scores.shape)).astype(np.float32)
