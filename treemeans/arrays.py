"""The array types that the layers hand to each other. All are C-contiguous, so each kernel compiles once."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Ids = NDArray[np.int32]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]
