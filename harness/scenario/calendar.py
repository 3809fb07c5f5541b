"""Days, dates and hours, as comfort rules, tariffs and power limits give them."""

import re
from datetime import date, time
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from harness.core.errors import suggest
from harness.scenario.base import Section, listed

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
HOLIDAY = 7
_LEAP_YEAR = 2000


def day_numbers(text: str) -> set[int]:
    """Reads a text such as "Mon-Wed, holiday" as {0, 1, 2, HOLIDAY}. A range may wrap around, as in "Fri-Mon"."""
    numbers = set()
    for part in text.split(","):
        if part.strip().casefold() in ("holiday", "holidays"):
            numbers.add(HOLIDAY)
            continue
        ends = [_weekday(word.strip()) for word in re.split("[-–]", part, maxsplit=1)]
        numbers.update((ends[0] + offset) % 7 for offset in range((ends[-1] - ends[0]) % 7 + 1))
    return numbers


def _weekday(word: str) -> int:
    for number, name in enumerate(DAY_NAMES):
        if word.casefold() in (name.casefold(), name[:3].casefold()):
            return number
    raise ValueError(f"'{word}' is not a day. {suggest(word, [*(name[:3] for name in DAY_NAMES), 'holiday'])}")


def date_range(text: str) -> tuple[date, date, bool]:
    """The first and last day of "2024-07-01..2024-07-14" or "12-24..01-06", and whether it comes every year."""
    ends = [end.strip() for end in text.split("..")]
    yearly = all(re.fullmatch(r"\d\d-\d\d", end) for end in ends)
    try:
        days = [date.fromisoformat(f"{_LEAP_YEAR}-{end}" if yearly else end) for end in ends]
    except ValueError:
        days = []
    if len(days) not in (1, 2):
        raise ValueError(
            f'\'{text}\' is not a date or a range. Write "2024-07-01..2024-07-14", or "12-24" for every year'
        )
    if not yearly and days[0] > days[-1]:
        raise ValueError(f"'{text}' ends before it begins")
    return days[0], days[-1], yearly


def seconds_of_day(text: str) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?", text.strip())
    seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None
    if seconds is None or seconds > 86400:
        raise ValueError(f'\'{text}\' is not a time of day. Write it like "08:00", up to "24:00"')
    return seconds


def _as_text(value: Any) -> Any:
    """Converts TOML's own dates and times, and lists of days, to the text that the parsers here read."""
    if isinstance(value, date | time):
        return value.isoformat()
    return ", ".join(map(str, value)) if isinstance(value, list) else value


def _checked_by(parse: Any) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


Days = Annotated[str, BeforeValidator(_as_text), _checked_by(day_numbers)]
TimeOfDay = Annotated[str, BeforeValidator(_as_text), _checked_by(seconds_of_day)]
Dates = Annotated[
    tuple[Annotated[str, BeforeValidator(_as_text), _checked_by(date_range)], ...], BeforeValidator(listed)
]


class TimeWindow(Section):
    """Hours in the building's local time. A window that passes midnight belongs to the day on which it begins."""

    days: Days | None = None
    dates: Dates | None = None
    begin: TimeOfDay = Field(default="00:00", alias="from")
    end: TimeOfDay = Field(default="24:00", alias="to")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if seconds_of_day(self.begin) in (seconds_of_day(self.end), 86400):
            raise ValueError(f"from {self.begin} to {self.end} is no time at all. Leave both out for the whole day")
        return self


class Calendar(Section):
    """`[calendar]`: days that are holidays instead of weekdays, and the dates on which the heat pump cools."""

    holidays: Dates = ()
    cooling: Dates = ()
