"""The kinds of array that the engine passes round."""

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]
Floats = NDArray[np.float32]
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
State = NDArray[np.bool_]  # which sites are on
