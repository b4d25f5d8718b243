"""The kinds of array that the engine passes round."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]
Floats = NDArray[np.float32]
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
State = NDArray[np.bool_]  # which sites are on

# Numba compiles a function again for each width of integer that it is given. This gives them one, and passes for `int`.
int64: Any = np.int64
