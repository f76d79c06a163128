import numpy as np

from scanner.explore.spacings import Unfolder


def unfolded_spacings(logged):
    """Gaps between the function's own real zeros, but for those across an unresolved stretch."""
    unfolder = Unfolder(logged)
    spacings = np.concatenate([[], *(unfolder.unfold(part).spacings for part in logged.parts())])
    return spacings[~np.isnan(spacings)]
