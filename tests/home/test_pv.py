"""PV from the weather: its yield, the clear sky's bound, roof faces, the inverter, and whose sun it takes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from harness.control.forecast import Forecaster
from harness.core.errors import InputError
from harness.scenario.runs import expand
from harness.scenario.settings import ForecastSettings
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.home.homes import data_file, loaded
from tests.support import write

PVLIB_DATA = Path(pvlib.__file__).parent / "data"
SUMMER = {"data.synthetic": "summer"}


def planned(changes=(), **choices):
    """The conditions over the period, and the lines of the data's summary."""
    scenario = loaded(changes, "home-solar", **choices)
    plan = StudyPlan(scenario, expand(scenario), Progress())
    job = plan.job(plan.planned_runs[0])
    return job.conditions.rows(0, job.steps), plan.data[0]["summary"]


def pv_power(**keys):
    return planned(SUMMER | {"site.pv": keys})[0].pv_power


def warnings_in(summary):
    return [line for line in summary if line.startswith("Warning: ")]


@pytest.mark.slow
@pytest.mark.parametrize(("tilt", "azimuth"), [(30, 180), (60, 90), (35, 0)])
def test_a_year_of_pv_against_pvlibs_model_chain(tilt, azimuth):
    """The chain has the file's own direct and diffuse irradiance and wind, and other models for glass and cells."""
    file = PVLIB_DATA / "723170TYA.CSV"
    weather, place = pvlib.iotools.read_tmy3(file, coerce_year=2023)
    weather.index -= pd.Timedelta("30min")
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=tilt,
        surface_azimuth=azimuth,
        albedo=0.2,
        module_parameters={"pdc0": 8000, "gamma_pdc": -0.0035},
        inverter_parameters={"pdc0": 8000 / 0.96},
        temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
    )
    location = pvlib.location.Location(place["latitude"], place["longitude"])
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, location)
    chain.run_model(weather[["ghi", "dni", "dhi", "temp_air", "wind_speed"]])
    expected = chain.results.ac.fillna(0).to_numpy()

    keys = {"latitude": place["latitude"], "longitude": place["longitude"], "pv.tilt": tilt, "pv.azimuth": azimuth}
    changes = {f"site.{key}": value for key, value in keys.items()} | {"tariff.price": 0.3, "period.step": "1h"}
    conditions, summary = planned(changes, weather=file, days=365)
    found = conditions.pv_power

    print(f"{found.sum() / 8000:.0f} against {expected.sum() / 8000:.0f} kWh/kWp")
    assert found.sum() == pytest.approx(expected.sum(), rel=0.05)
    assert np.corrcoef(found, expected)[0, 1] > 0.98
    assert not warnings_in(summary)


def test_weather_from_further_south_gives_no_more_than_a_clear_sky_and_a_warning():
    at_home, summary_at_home = planned(days=28)
    far_north, summary = planned({"site.latitude": 60}, days=28)

    assert not warnings_in(summary_at_home)
    assert far_north.pv_power.sum() < at_home.pv_power.sum()
    # The sun stays below 9°, so through 6 air masses the modules get well under half of 1000 W/m² × 8 kWp.
    assert far_north.pv_power.max() < 4000
    (warning,) = warnings_in(summary)
    assert "clear sky" in warning and "latitude 60" in warning and "--weather" in warning


@pytest.mark.parametrize(("latitude", "warns"), [(55.3, False), (63, True), (-55.3, False)])
def test_a_dark_week_of_real_weather_is_warned_of_only_where_it_cannot_be(latitude, warns):
    changes = {"site.latitude": latitude, "site.longitude": -160.5, "tariff.price": 0.3}
    _, summary = planned(changes, weather=PVLIB_DATA / "703165TY.csv", days=7, start="2023-01-01")
    assert any("clear sky" in line for line in warnings_in(summary)) == warns


def test_weather_that_is_dark_by_day_is_warned_of():
    """A winter day in Karlsruhe has 8 hours of light, and one at the equator has 12."""
    (warning,) = warnings_in(planned({"site.latitude": 0})[1])
    assert "is dark for" in warning


@pytest.mark.parametrize(
    ("keys", "warns"),
    [({"kwp": 8}, True), ({"kwp": 8, "azimuth": 180}, False), ({"faces": [{"kwp": 8, "azimuth": 0}]}, False)],
)
def test_the_default_orientation_is_warned_of_in_the_southern_hemisphere(keys, warns):
    summary = planned({"site.latitude": -34, "site.pv": keys})[1]
    assert any("southern hemisphere" in line for line in warnings_in(summary)) == warns


def test_weather_without_any_sun_is_warned_of(tmp_path):
    _, summary = planned(data=data_file(tmp_path))
    assert "no sunshine at all" in warnings_in(summary)[0]


def test_given_losses_cover_the_inverter():
    assert pv_power(kwp=8, losses=0.2) == pytest.approx(0.8 * pv_power(kwp=8, losses=0))
    assert pv_power(kwp=8).sum() / pv_power(kwp=8, losses=0).sum() == pytest.approx(0.8592 * 0.96, rel=0.01)


def test_faces_add_up_and_share_the_inverter():
    east = pv_power(kwp=5, tilt=50, azimuth=90, losses=0.1)
    west = pv_power(kwp=3, tilt=20, azimuth=270, losses=0.1)
    roof = {"tilt": 50, "losses": 0.1, "faces": [{"kwp": 5, "azimuth": 90}, {"kwp": 3, "tilt": 20, "azimuth": 270}]}

    assert east.argmax() < west.argmax() and (east + west).max() > 3000
    assert pv_power(**roof) == pytest.approx(east + west)
    assert pv_power(**roof, inverter_kw=2.5) == pytest.approx(np.minimum(east + west, 2500))
    assert loaded({"site.pv": roof}, "home-solar").settings.site.pv.total_kwp == 8


def test_a_size_that_is_not_that_of_the_faces_is_refused():
    with pytest.raises(InputError, match=r"`kwp` is 8, and the `faces` add up to 3"):
        loaded({"site.pv.faces": [{"kwp": 3}]}, "home-solar")


def test_the_inverter_limits_the_model_a_measured_series_and_the_forecast(tmp_path):
    limit = {"site.pv.inverter_kw": 2}
    measured, _ = planned(limit, data=data_file(tmp_path, pv_w=[500, 3000]))
    assert measured.pv_power[:2].tolist() == [500, 2000]

    modelled, _ = planned(SUMMER | limit, days=2)
    forecast = Forecaster(modelled, ForecastSettings(weather="high")).ahead(0, 192)
    assert (forecast.pv_power > modelled.pv_power).any()
    assert modelled.pv_power.max() == forecast.pv_power.max() == pytest.approx(2000)


def test_the_summary_has_each_series_size_over_the_period_alone(tmp_path):
    by_day = np.repeat([5000, 250, 7000], 96)
    file = data_file(tmp_path, days=3, household_w=by_day, pv_w=2 * by_day)
    _, summary = planned({"period.warm_up": "1d"}, data=file)

    lines = dict(line.split(": ", 1) for line in summary if ": " in line)
    assert lines["Household load"].endswith("6.0 kWh a day, with a peak of 0.25 kW")
    assert lines["PV"].endswith("12.0 kWh a day, with a peak of 0.50 kW")
    assert f"{2100 / 365.25:.1f} kWh a day" in lines["Hot water"]


HUT = """
model Hut "A room with its own outdoor temperature"
  input Real QReq_flow(unit="W");
  output Real TZon(unit="K", start=294, fixed=true);
  output Real PEle(unit="W");
  output Real TAmb(unit="K");
equation
  TAmb = 275.15;
  1e7*der(TZon) = QReq_flow - 100*(TZon - TAmb);
  PEle = QReq_flow/3;
end Hut;
"""


@pytest.mark.slow
def test_a_building_with_its_own_temperature_leaves_pv_the_sun_of_the_data(tmp_path):
    hut = {"file": write(tmp_path, "Hut.mo", HUT), "outdoor_temperature": "TAmb", "capacity": 5000}
    sunny = data_file(tmp_path, irradiance_w_m2=np.repeat([0, 150, 0], [40, 12, 44]))
    expected, _ = planned(data=sunny)
    found, _ = planned({"buildings.floor": hut}, data=sunny)
    assert expected.pv_power.max() > 1000
    assert found.pv_power == pytest.approx(expected.pv_power)

    prices = data_file(tmp_path, name="prices.csv", weather=False, price_per_kwh=0.2)
    with pytest.raises(InputError, match=r"site\.pv needs the data's irradiance"):
        planned({"buildings.floor": hut}, data=prices)
