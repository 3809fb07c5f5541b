"""Solar resource files, weather services and markets outside central Europe's portals, with values of our own."""

from pathlib import Path

import numpy as np
import pytest

from tests.data.reading import Shown, instants, refusal, saved

SUN = [max(0, 600 - 100 * abs(hour - 12)) for hour in range(24)]
"""W/m² in the hour that starts at each local time."""
DAY = instants("2021-07-14", 25)
TMY3_NAMES = "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,Dry-bulb (C),Dew-point (C)"
SOLARANYWHERE = (
    '0,Town,VT,-5,44.4,-73.2,41,"Type: Timeseries / LatLon Resolution: 0.100 / Averaging Method: {} of Period"'
)
SOLARANYWHERE_NAMES = "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C)"
NSRDB = "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,-,40.5,-108.5,{},21,-7"
NASA = (
    "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates (month/day/year): 07/14/2021 through 07/14/2021 in {}\n"
    "Location: Latitude  32.9   Longitude -97.0\nT2M    Temperature at 2 Meters (C)\n"
    "ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance (Wh/m^2)\n-END HEADER-\n"
    "YEAR,MO,DY,HR,T2M,ALLSKY_SFC_SW_DWN"
)
NSRDB_NAMES = "\nYear,Month,Day,Hour,Minute,Clearsky GHI,GHI,Dew Point,Temperature"

# For each: the lines above, a row from its start {a}, its end {b} and its number {he}, and the UTC time of noon.
WEATHER = {
    "TMY3": (
        f'1,"TOWN, EAST",AK,-9.0,55.3,-160.5,7\n{TMY3_NAMES}',
        "07/04/1991,{he:02}:00,999,{sun},1,15,3",
        "2001-07-04T21",
    ),
    "TMY3 edited in a spreadsheet": (
        f"My site\n1;TOWN;IL;-6;41,9;-87,9;201\n{TMY3_NAMES.replace(',', ';').upper()}",
        "7/4/1991;{he}:00:00;999;{sun};1;15,0;3",
        "2001-07-04T18",
    ),
    "SolarAnywhere": (
        f"{SOLARANYWHERE.format('End')}\n{SOLARANYWHERE_NAMES}",
        "{b:%m/%d/%Y %H:%M},{sun},15",
        "2021-07-14T17",
    ),
    "SolarAnywhere, middle": (
        f"{SOLARANYWHERE.format('Middle')}\n{SOLARANYWHERE_NAMES}",
        "{a:%m/%d/%Y %H}:30,{sun},15",
        "2021-07-14T17",
    ),
    "NSRDB": (NSRDB.format(-7) + NSRDB_NAMES, "2021,7,14,{a.hour},30,999,{sun},3,15", "2021-07-14T19"),
    "NSRDB in UTC": (NSRDB.format(0) + NSRDB_NAMES, "2021,7,14,{a.hour},30,999,{sun},3,15", "2021-07-14T12"),
    "NSRDB with a header that pvlib cannot read": (
        f"Source,Location ID,Latitude,Time Zone\nNSRDB,1,40.5,-7{NSRDB_NAMES}",
        "2021,7,14,{a.hour},30,999,{sun},3,15",
        "2021-07-14T19",
    ),
    "NASA POWER in UTC": (NASA.format("UTC"), "2021,7,14,{a.hour},15,{sun}", "2021-07-14T12"),
    "NASA POWER in solar time": (NASA.format("LST"), "2021,7,14,{a.hour},15,{sun}", "2021-07-14T18"),
    "CAMS": (
        "# Time reference: Universal time (UT)\n# noValue: nan\n# 2. TOA. Irradiation at top of atmosphere (Wh/m2)\n"
        "# 3. Clear sky GHI. Clear sky global irradiation (Wh/m2)\n# 4. GHI. Global irradiation (Wh/m2)\n#\n"
        "# Observation period;TOA;Clear sky GHI;GHI",
        "{a:%FT%T}.0/{b:%FT%T}.0;999;888;{sun}",
        "2021-07-14T12",
    ),
    "KNMI": (
        "# T : Temperatuur (in 0.1 graden Celsius)\n# STN,YYYYMMDD,   HH,    T,   TD,    Q",
        "  260,20210714,{he:5},  150,   30,{joules:5}",
        "2021-07-14T12",
    ),
    "Campbell logger": (
        '"TOA5","Roof"\n"TIMESTAMP","Panel_Temp","AirTemp","Radiation"\n"TS","Deg C","Deg C","W/m^2"',
        "{b:%F %T},30,15,{sun}",
        "2021-07-14T08",
    ),
    "MeteoSwiss": (
        "station_abbr;reference_timestamp;tre200h0;tre005h0;gre000h0",
        "BER;{b:%d.%m.%Y %H:%M};15;9;{sun}",
        "2021-07-14T12",
    ),
    "DWD test reference year": (
        "Art des TRY : mittleres Jahr\nHH Stunde (MEZ)  {1..24}\n\n     RW      HW MM DD HH  t  p  B  D  A\n***",
        "4000500 2600500  7 14 {he:2}  15.0  999 {half:4} {half:4} 220",
        "2001-07-14T11",
    ),
}


@pytest.mark.parametrize("layout", WEATHER)
def test_weather_layouts(tmp_path, layout):
    head, line, noon = WEATHER[layout]
    lines = [
        line.format(a=DAY[n], b=DAY[n + 1], he=n + 1, sun=sun, half=sun // 2, joules=sun * 36 // 100)
        for n, sun in enumerate(SUN)
    ]
    shown = Shown(weather=saved(tmp_path, head, lines), timezone="Asia/Dubai")
    place = shown.time.index(f"{noon}:00")
    assert shown["irradiance"][place - 7 : place + 8] == pytest.approx(SUN[5:20])
    assert layout == "CAMS" or shown["temperature"] == pytest.approx(15)


def test_a_tmy3_header_without_a_zone_is_refused(tmp_path):
    lines = [f"07/04/1991,{hour + 1:02}:00,999,0,1,15,3" for hour in range(24)]
    path = saved(tmp_path, "1,TOWN,AK,-99,55.3,-160.5,7", TMY3_NAMES, lines)
    assert "--set data.weather.0.timezone=" in refusal(weather=path)


@pytest.mark.parametrize(("name", "reader"), [("723170TYA.CSV", "read_tmy3"), ("12839.tm2", "read_tmy2")])
@pytest.mark.slow
def test_the_typical_years_that_come_with_pvlib(name, reader):
    import pvlib

    path = Path(pvlib.__file__).parent / "data" / name
    table = getattr(pvlib.iotools, reader)(path)[0]
    ghi, air = (table["ghi"], table["temp_air"]) if reader == "read_tmy3" else (table["GHI"], table["DryBulb"] / 10)
    shown = Shown(weather=path)
    assert shown.time[0] == "2001-01-01T05:00" and shown["irradiance"] == pytest.approx(ghi.to_numpy())
    assert shown["temperature"][1:] == pytest.approx((air.to_numpy()[1:] + air.to_numpy()[:-1]) / 2)


CENTRAL = {"unit": "USD/MWh", "timezone": "America/Chicago"}
# For each: the lines above, a row, the options, and the UTC time at which the first row starts.
PRICES = {
    "AEMO": ("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", "SA1,{b:%Y/%m/%d %T},900,{n}", {}, "2021-07-13T14"),
    "PJM": (
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,system_energy_price_da,total_lmp_da,congestion_price_da",
        "{a:%-m/%-d/%Y %-I:%M:%S %p},7/13/2021 {a:%-I:%M:%S %p},1,77,{n},3",
        {"unit": "USD/MWh"},
        "2021-07-14T00",
    ),
    "ERCOT": (
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        "07/14/2021,{he:02}:00,HB_NORTH, {n},N",
        CENTRAL,
        "2021-07-14T05",
    ),
    "ISO New England": (
        '"C","Report generated: 07/13/2021 13:00:00 EDT"\n'
        '"H","Date","Hour Ending","Locational Marginal Price","Energy Component"',
        '"D","07/14/2021","{he:02}",{n},77',
        {"unit": "USD/MWh", "timezone": "America/New_York"},
        "2021-07-14T04",
    ),
    "SPP": ("Interval,GMTIntervalEnd,LMP", "07/13/2021 {b:%T},{b:%m/%d/%Y %T},{n}", CENTRAL, "2021-07-14T00"),
    "CAISO": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,LMP_TYPE,MW",
        "{a:%FT%T}-00:00,{b:%FT%T}-00:00,2021-07-14,{he},LMP,{n}\n{a:%FT%T}-00:00,{b:%FT%T}-00:00,2021-07-14,{he},MCC,7",
        {"column": "MW", "unit": "USD/MWh", "where": {"LMP_TYPE": "LMP"}},
        "2021-07-14T00",
    ),
    "Octopus": (
        "value_exc_vat,value_inc_vat,valid_from,valid_to",
        "77,{n}e-1,{a:%FT%TZ},{b:%FT%TZ}",
        {"column": "value_inc_vat", "unit": "p/kWh"},
        "2021-07-14T00",
    ),
    "Elexon": (
        "SettlementDate,SettlementPeriod,Price (£/MWh)",
        "2021-07-14,{he},{n}",
        {"timezone": "Europe/London"},
        "2021-07-13T23",
    ),
    "ESIOS": (
        "id;name;geoid;geoname;value;datetime",
        "600;Precio mercado SPOT Diario;3;España;{n};{a:%FT%T}+02:00",
        {"column": "value", "unit": "EUR/MWh"},
        "2021-07-13T22",
    ),
    "OMIE's short form": ("MARGINALPDBC;", "2021;07;14;{he};77.00;{n}.00;", {}, "2021-07-13T22"),
}


@pytest.mark.parametrize("layout", PRICES)
def test_price_layouts(tmp_path, layout):
    head, line, options, first = PRICES[layout]
    lines = [line.format(a=DAY[n], b=DAY[n + 1], he=n + 1, n=n) for n in range(24)]
    shown = Shown(prices={"file": saved(tmp_path, head, lines, "*"), **options})
    assert shown.time[0] == f"{first}:00" and shown["price"] * 1000 == pytest.approx(np.arange(24))


def test_rows_numbered_by_hour_and_by_quarter_hour(tmp_path):
    lines = [f"07/14/2021,{n // 4 + 1},{n % 4 + 1},{n}" for n in range(96)]
    path = saved(tmp_path, "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointPrice", lines, "96 rows")
    shown = Shown(900, prices={"file": path, **CENTRAL})
    assert shown.time[0] == "2021-07-14T05:00" and shown["price"] * 1000 == pytest.approx(np.arange(96))


@pytest.mark.parametrize(
    ("day", "names", "step", "first"),
    [
        ("02/03/2021", range(1, 25), 3600, "2021-03-01T23:00"),
        ("28/03/2021", range(1, 24), 3600, "2021-03-27T23:00"),
        ("31/10/2021", range(1, 26), 3600, "2021-10-30T22:00"),
        ("02/10/2025", [f"H{n // 4 + 1}Q{n % 4 + 1}" for n in range(96)], 900, "2025-10-01T22:00"),
    ],
)
def test_omie_has_a_column_for_each_period(tmp_path, day, names, step, first):
    path = saved(
        tmp_path,
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2021 - 13:20;;{day};Precio del mercado diario (EUR/MWh);",
        ";" + "".join(f"{name};" for name in names),
        "Precio marginal en el sistema español (EUR/MWh);" + "".join(f" {n},00;" for n in range(len(names))),
        "Precio marginal en el sistema portugués (EUR/MWh);" + " 77,00;" * len(names),
        "Energía total del mercado Ibérico (MWh);" + " 21.345,6;" * len(names),
        encoding="cp1252",
    )
    shown = Shown(step, prices=path)
    assert shown.time[0] == first and shown["price"] * 1000 == pytest.approx(np.arange(len(names)))
    assert Shown(step, prices={"file": path, "column": "portugués"})["price"] == pytest.approx(0.077)


@pytest.mark.parametrize("name", ["{he}", "HE {he}", "{n}", "{n:02}:00", "{he:02}:00", "{n:02}:00-{he:02}:00"])
def test_a_row_for_each_day_and_a_column_for_each_hour(tmp_path, name):
    names = ",".join(name.format(n=n, he=n + 1) for n in range(24))
    lines = [f"2024-01-0{day + 1}," + ",".join(str(24 * day + n) for n in range(24)) + ",77" for day in range(2)]
    shown = Shown(prices=saved(tmp_path, "Prices in EUR/MWh", f"date,{names},mean", lines))
    assert shown.time[0] == "2024-01-01T00:00" and shown["price"] * 1000 == pytest.approx(np.arange(48))
