"""Parameters that are constant between given days."""

import numpy as np

from cva_cli.arrays import Array


def piecewise(changes: Array, values: Array, days: Array) -> Array:
    """values[k] holds from changes[k - 1] up to changes[k], and the last one for ever."""
    return values[np.minimum(changes.searchsorted(days, side="right"), len(values) - 1)]
