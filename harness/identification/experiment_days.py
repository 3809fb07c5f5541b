"""How long a building's experiment lasts, and on which days of its year it runs."""

import numpy as np

from harness.core.errors import InputError
from harness.core.units import DAY
from harness.plant import Building

DAYS = 28
_FEWEST_DAYS = 14
WARM_UP = 2 * DAY
"""The time in s for which a building with internal boundary conditions runs before the experiment."""
_MOST_EXCHANGES = 60_480
"""The exchanges with the FMU that a slow model's experiment may take: three weeks at 30 s each."""
_YEAR = 365
_MIDWINTER = 15
_MIDSUMMER = 197


def experiment_length(building: Building) -> int:
    """In days. A model with fluid ports is slow, so its experiment has a budget of exchanges with the FMU."""
    stepping = building.stepping
    if not stepping.substep or not (stepping.has_fluids or building.exchange_step):
        return DAYS
    return int(np.clip(_MOST_EXCHANGES * stepping.substep // DAY, _FEWEST_DAYS, DAYS))


def experiment_start(place: str, taken: tuple[float, float], days: int, heats: bool) -> float:
    """Returns the time of the year in s at which an experiment of so many days starts, after its warm-up.

    Together with its warm-up, it lies within the year and clear of the times in `taken`, which may span New Year.
    It is as near to those as it can be, so that the season is alike. Of the two sides, it takes that of midwinter if
    it `heats`, and else that of midsummer.
    """
    first = taken[0] / DAY
    last = taken[1] / DAY
    length = days + WARM_UP / DAY
    middles = np.arange(_YEAR - length + 1) + length / 2

    def distance(day: float) -> np.ndarray:
        return np.abs((middles - day + _YEAR / 2) % _YEAR - _YEAR / 2)

    gap = distance((first + last) / 2) - (last - first + length) / 2
    if gap.max() < 0:
        raise InputError(
            f"{place}: the period and its warm-up leave no {length:g} days of the year to identify MPC's model on. "
            "Save a model with `harness identify --days 14 --out FILE`, and name that file as `identified`."
        )
    score = np.where(gap < 0, np.inf, gap + distance(_MIDWINTER if heats else _MIDSUMMER) / 2)
    return float(score.argmin() * DAY + WARM_UP)
