"""Log-likelihoods of states that weigh the Gaussians of a shared codebook."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wfst.arrays import Float32, Int32

if TYPE_CHECKING:
    from wfst.acoustic.codebooks import Codebooks

MAX_STREAMS = 6
MAX_CODEBOOK = 1024


class TiedMixtures:
    """Phonetically tied or semi-continuous emissions. Only a codebook's best eight Gaussians count.

    The features are cut into consecutive streams, which are taken to be independent.
    """

    def __init__(
        self, means: list[Float32], variances: list[Float32], weights: Float32, codebook_of: Int32
    ) -> None:
        """For each stream, [codebook, Gaussian, feature]; and weights [stream, Gaussian, state]."""
        self.num_states = len(codebook_of)
        self._parameters = (means, variances, weights, codebook_of)

    def score(self, features: Float32) -> Float32:
        return self._codebooks.score(np.ascontiguousarray(features, np.float32))

    @cached_property
    def _codebooks(self) -> "Codebooks":
        """Building a graph needs none of this."""
        from wfst.acoustic.codebooks import lay_out_codebooks

        return lay_out_codebooks(*self._parameters)
