"""Constants that convert between SI and what people read, and the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

ZERO_CELSIUS = 273.15
JOULES_PER_KWH = 3.6e6
HOUR = 3600
DAY = 86400
WEEK = 7 * DAY
TUNED_STEP = 900
"""The step in s for which the rule-based controllers and the tank's thermostat are tuned."""
