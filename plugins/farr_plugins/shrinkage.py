"""A covariance estimate for when there are few observations of many series."""

import numpy as np

from farr.typing import Floats


def ledoit_wolf(observations: Floats) -> Floats:
    """The sample covariance shrunk towards a multiple of the identity (Ledoit and Wolf 2004): (T, N) → (N, N)."""
    count, size = observations.shape
    centred = observations - observations.mean(axis=0)
    sample = centred.T @ centred / count
    target = np.trace(sample) / size * np.eye(size)
    distance = ((sample - target) ** 2).sum()
    noise = (((centred**2).sum(axis=1) ** 2).mean() - (sample**2).sum()) / count
    share = min(max(noise, 0) / distance, 1) if distance else 1
    return (1 - share) * sample + share * target
