"""Array types, and the index that stands for no cell."""

import numpy as np
from numpy.typing import NDArray

from networks.reports import NONE as NONE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
