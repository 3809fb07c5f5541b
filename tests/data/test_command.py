import pytest

from tests.data.reading import WEATHER, rows, saved
from tests.support import cli


@pytest.mark.slow
def test_the_table_goes_to_standard_output_and_reads_back(tmp_path):
    prices = saved(tmp_path, "time (CET),A [b],B", rows("2024-01-01", 24, "{n},77"), name="prices.csv")
    weather = saved(tmp_path, WEATHER, rows("2024-01-01", 96, "4.1,{n}", 15))
    overrides = ["data.prices.column=A [b]", "data.prices.unit=SEK/MWh", "data.weather.0.timezone=UTC+1"]
    done = cli("data", "--prices", prices, "--weather", weather, *(f"--set={each}" for each in overrides))
    lines = done.stdout.splitlines()
    assert lines[0] == "time,price_per_kwh,temperature_c,irradiance_w_m2"
    assert (len(lines), lines[5]) == (97, "2024-01-01T00:00:00Z,0.001,4.1,4.0")
    for fact in ("plain table", "column 'A [b]' in SEK/MWh", "Europe/Berlin", "Period: 1 day", "Gaps: none"):
        assert fact in done.stderr
    assert cli("data", "--data", saved(tmp_path, lines)).stdout == done.stdout


def test_only_what_was_given_is_printed(tmp_path):
    path = saved(tmp_path, "time,temperature (K)", rows("2024-01-01", 48, "273.15"))
    lines = cli("data", "--weather", path, "--start", "2024-01-02", "--days", 1).stdout.splitlines()
    assert lines[:2] == ["time,temperature_c", "2024-01-02T00:00:00Z,0.0"] and len(lines) == 97


def test_a_mistake_is_one_line_and_no_table(tmp_path):
    done = cli("data", "--data", tmp_path / "none.csv")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1) and "none.csv" in done.stderr
