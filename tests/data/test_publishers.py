"""Each publisher's layouts, written here with values of our own."""

import json
import zipfile
from datetime import timedelta

import numpy as np
import pytest

from tests.data.reading import BERLIN, Shown, instants, loaded, refusal, rows, saved, workbook

HOUR = timedelta(hours=1)
DAYS = {
    "spring": ("2024-03-30T23:00", 23),
    "autumn": ("2024-10-26T22:00", 25),
    "early in a month": ("2024-02-02T23:00", 24),
}


def each(times, line):
    """`line` with a row's wall times {a} and {b}, and its number {n}."""
    return [
        line.format(a=time.replace(tzinfo=None), b=time.replace(tzinfo=None) + HOUR, n=n)
        for n, time in enumerate(times)
    ]


def as_json(folder, document):
    return saved(folder, json.dumps(document), name="answer.json")


def utc(time):
    return f"{np.datetime64(int(time.timestamp()), 's')}Z"


TEXT_LAYOUTS = {
    "ENTSO-E old": [
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"',
        '"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M}","{n}.5","EUR"',
    ],
    "ENTSO-E new, two auctions": [
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)",
        "{a:%d/%m/%Y %H:%M:%S} - {b:%d/%m/%Y %H:%M:%S},BZN|AT,Sequence Sequence 2,77,,\n"
        "{a:%d/%m/%Y %H:%M:%S} - {b:%d/%m/%Y %H:%M:%S},BZN|AT,Sequence Sequence 1,{n}.5,,",
    ],
    "SMARD": [
        "Datum von;Datum bis;Belgien [€/MWh] Originalauflösungen;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        "{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};1.077,00;{n},50",
    ],
    "SMARD in English": [
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions;Belgium [€/MWh] Original resolutions",
        "{a:%b %-d, %Y %-I:%M %p};{b:%b %-d, %Y %-I:%M %p};{n}.50;1,077.00",
    ],
    "SMARD before the zones split": [
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh];Belgien [€/MWh];DE/AT/LU [€/MWh]",
        "{a:%d.%m.%Y;%H:%M};{b:%H:%M};-;77;{n},5",
    ],
    "SMARD old, in English": ["Date;Time of day;Germany/Luxembourg[€/MWh]", "{a:%b %-d, %Y;%-I:%M %p};{n}.5"],
    "Energy-Charts from a workbook": [
        'Datum (GMT+1),Last,Day Ahead Auktion (DE-LU)\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"',
        "{a},50000,{n}.5",
    ],
    "Nord Pool": [
        "Delivery Start (CET);Delivery End (CET);SE4 Price (EUR);SE3 Price (EUR)",
        "{a:%d.%m.%Y %H:%M:%S};{b:%d.%m.%Y %H:%M:%S};77;{n}.5",
    ],
    "Nord Pool yearly": [
        "Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;SE1;SYS",
        "{a:%d-%m-%Y;%H}\xa0-\xa0{b:%H};77;{n},5",
    ],
    "Nord Pool as a web page": [
        "<html><table><tr><td colspan=4>Elspot Prices in EUR/MWh</td></tr>"
        "<tr><td></td><td>Hours</td><td>SYS</td><td>FI</td></tr>",
        '<tr><td class="x">{a:%d-%m-%Y}</td><td>{a:%H}&nbsp;-&nbsp;{b:%H}</td><td>{n},5</td><td>77</td></tr>',
    ],
}
JSON_LAYOUTS = {
    "aWATTar": lambda times: {
        "data": [
            {
                "start_timestamp": int(time.timestamp()) * 1000,
                "end_timestamp": int(time.timestamp() + 3600) * 1000,
                "marketprice": n + 0.5,
                "unit": "Eur/MWh",
            }
            for n, time in enumerate(times)
        ]
    },
    "Energy-Charts": lambda times: {
        "unix_seconds": [int(time.timestamp()) for time in times],
        "price": [n + 0.5 for n in range(len(times))],
        "unit": "EUR / MWh",
    },
    "Nord Pool": lambda times: {
        "currency": "EUR",
        "multiAreaEntries": [
            {"deliveryStart": utc(time), "entryPerArea": {"NO2": 77, "NO1": n + 0.5}} for n, time in enumerate(times)
        ],
        "blockPriceAggregates": [{"deliveryStart": utc(times[0]), "averagePricePerArea": {"NO1": {"average": 77}}}],
    },
}


def check_day(path, publisher, first, count):
    shown = Shown(prices=path)
    assert shown.time == [f"{time:%Y-%m-%dT%H:%M}" for time in instants(first, count)]
    assert shown["price"] == pytest.approx((np.arange(count) + 0.5) / 1000)
    assert publisher.startswith(shown.summary.splitlines()[0].removeprefix(f"{path}: "))
    assert "Period: 1 day" in shown.summary and "clock is Europe/Berlin" in shown.summary


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("layout", TEXT_LAYOUTS)
def test_prices_as_text(tmp_path, layout, day):
    header, line = TEXT_LAYOUTS[layout]
    check_day(saved(tmp_path, header, each(instants(*DAYS[day], zone=BERLIN), line)), layout, *DAYS[day])


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("layout", JSON_LAYOUTS)
def test_prices_as_json(tmp_path, layout, day):
    check_day(as_json(tmp_path, JSON_LAYOUTS[layout](instants(*DAYS[day]))), layout, *DAYS[day])


def test_several_answers_in_one_file(tmp_path):
    times = instants(*DAYS["autumn"])
    answers = [JSON_LAYOUTS["Nord Pool"](part) for part in (times[:10], times[10:])]
    assert Shown(prices=as_json(tmp_path, answers))["price"] * 1000 == pytest.approx(np.r_[0:10, 0:15] + 0.5)


@pytest.mark.parametrize(
    ("publisher", "above", "line"),
    [
        (
            "Nord Pool",
            [["Delivery Start (CET)", "Delivery End (CET)", "AT", "SYS"], [None, None, "Price (EUR)", "Price (EUR)"]],
            "{a:%d.%m.%Y %H:%M:%S}|{b:%d.%m.%Y %H:%M:%S}|77|{n}.5",
        ),
        (
            "ENTSO-E",
            [
                ["Day-ahead Prices"],
                ["27.10.2024 00:00 - 28.10.2024 00:00 - CET/CEST"],
                ["27.10.2024"],
                ["MTU", "BZN|FI"],
                [None, "Day-ahead Price"],
                [None, "[EUR/MWh]"],
            ],
            "{a:%H:%M} - {b:%H:%M}|{n}.5",
        ),
        (
            "SMARD",
            [
                ["Datenkategorie: Großhandelspreise"],
                ["(c) Bundesnetzagentur | SMARD.de"],
                [],
                ["Datum von", "Datum bis", "Frankreich [€/MWh]"],
            ],
            "{a:%d.%m.%Y %H:%M}|{b:%d.%m.%Y %H:%M}|{n},5",
        ),
    ],
)
def test_prices_in_workbooks(tmp_path, publisher, above, line):
    body = [text.split("|") for text in each(instants(*DAYS["autumn"], zone=BERLIN), line)]
    check_day(workbook(tmp_path, Prices=above + body), publisher, *DAYS["autumn"])


def test_another_market_and_its_currency(tmp_path):
    times = instants(*DAYS["spring"], zone=BERLIN)
    header, line = TEXT_LAYOUTS["Nord Pool"]
    path = saved(tmp_path, header.replace("EUR", "SEK"), each(times, line))
    assert "'SE3 Price (SEK)' in SEK/MWh; the main one" in Shown(prices=path).summary
    shown = Shown(prices={"file": path, "column": "se4"})
    assert set(shown["price"]) == {0.077} and "Prices are in SEK per kWh" in shown.summary
    header, line = TEXT_LAYOUTS["ENTSO-E new, two auctions"]
    path = saved(tmp_path, header, each(times, line))
    assert set(Shown(prices={"file": path, "where": {"Sequence": "Sequence Sequence 2"}})["price"]) == {0.077}


def epw(folder, hours, location="LOCATION,Town, by the sea,,XYZ,TMY,1,50.0,8.0,1.0,100", comment="", **cells):
    """A temperature of the hour's number and an irradiance of ten times that, unless `cells` change a line."""
    lines = {
        f"line{n + 4}": f"{time.year},{time.month},{time.day},{time.hour + 1},60,?,{time.hour + 1},0,0,0,0,0,0,"
        f"{10 * (time.hour + 1)},0,0,0,0,0,0,0,{time.day}"
        for n, time in enumerate(hours)
    }
    head = [location, f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"]
    return saved(folder, head, list((lines | cells).values()), name="site.epw")


def test_epw_hours_end_on_standard_time(tmp_path):
    shown = Shown(weather=epw(tmp_path, instants("1987-07-01", 24)))
    assert shown.time[0] == "2001-06-30T23:00"
    assert shown["irradiance"] == pytest.approx(np.arange(10, 250, 10))
    assert shown["temperature"] == pytest.approx([1, *np.arange(1.5, 24)])


def test_an_epw_keeps_its_zone_with_decimal_commas_and_standard_time_without_one(tmp_path):
    path = epw(tmp_path, instants("1987-07-01", 24))
    path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    assert Shown(weather=path).time[0] == "2001-06-30T23:00"
    path = epw(tmp_path, instants("1987-07-01", 24), location="LOCATION,Town")
    assert Shown(weather=path, timezone="Europe/Berlin").time[0] == "2001-06-30T23:00"


def test_epw_codes_for_no_value_are_gaps(tmp_path):
    shown = Shown(weather=epw(tmp_path, instants("1987-07-01", 24), line9="1987,7,1,6,60,?,99.9,0,0,0,0,0,0,9999,0"))
    assert (shown["irradiance"][5], shown["temperature"][5]) == pytest.approx((60, 5.5))
    assert "Filled 1 short gap in the irradiance" in shown.summary


def test_an_epw_from_pvgis_is_in_utc_whatever_its_header_says(tmp_path):
    path = epw(tmp_path, instants("1987-07-01", 24), comment="Irradiance Time Offset (h):-0.75")
    shown = Shown(900, weather=path)
    assert shown.at("2001-07-01T10:00", "temperature") == pytest.approx(11.125)
    assert [shown.at(f"2001-07-01T{time}", "irradiance") for time in ("09:30", "09:45", "10:30")] == [100, 110, 110]


def test_an_epw_of_several_real_years_keeps_its_dates(tmp_path):
    shown = Shown(weather=epw(tmp_path, instants("2019-01-01", 24 * 367)))
    assert (shown.time[0], shown.time[-1]) == ("2018-12-31T23:00", "2020-01-02T22:00")


def test_a_typical_year_wraps_round_and_fills_the_leap_day(tmp_path):
    weather = epw(tmp_path, instants("1987-01-01", 8760))
    prices = saved(tmp_path, "time (UTC+1),price (EUR/kWh)", rows("2023-12-30", 24 * 64, "0.1"))
    table = loaded(prices=prices, weather=weather, columns=["wind speed"])
    assert table.days == 64
    assert table.irradiance == pytest.approx(np.tile(np.arange(10, 250, 10), 64))
    assert table.columns["wind speed"][::24].tolist() == [30, 31, *range(1, 32), *range(1, 29), 28, 1, 2]
    alone = loaded(weather=weather, need=(), start="2030-12-31", days=2, columns=["wind speed"])
    assert alone.columns["wind speed"][::24].tolist() == [31, *range(1, 9)]


def test_a_typical_leap_day_is_left_out_of_other_years(tmp_path):
    weather = epw(tmp_path, instants("1988-02-27", 24 * 5))
    days = {
        year: loaded(weather=weather, need=(), start=f"{year}-02-27", columns=["wind speed"]) for year in (2023, 2024)
    }
    assert days[2023].columns["wind speed"][::24].tolist() == [27, 28, 1, 2]
    assert days[2024].columns["wind speed"][::24].tolist() == [27, 28, 29, 1, 2]


def test_a_modelica_table_counts_seconds_to_the_end_of_the_hour(tmp_path):
    head = ["#1", "double tab1(25,30)", "#LOCATION,Town,,XYZ,TMY,1,40,-105,-7.0,1600", "#C1 Time in seconds"]
    lines = [f"{3600.0 * n:E} {max(n, 1)} 0 0 0 0 0 0 {10 * n} 0" for n in range(25)]
    shown = Shown(weather=saved(tmp_path, head, lines, name="site.mos"))
    assert (shown.time[0], len(shown.time)) == ("2001-01-01T07:00", 24)
    assert shown["irradiance"] == pytest.approx(np.arange(10, 250, 10))


@pytest.mark.parametrize(("names", "cells"), [("G(i)", "{n}0"), ("Gb(i),Gd(i),Gr(i)", "{n}0,0,0")])
def test_pvgis_series_count_only_on_the_horizontal(tmp_path, names, cells):
    lines = each(instants("2020-06-01T00:30", 24), "{a:%Y%m%d:%H%M}," + cells + ",5,{n}")
    flat = saved(tmp_path, "Slope: 0 deg. ", f"time,{names},H_sun,T2m", lines, "", "T2m: 2-m air temperature")
    shown = Shown(weather=flat)
    assert shown.time[0] == "2020-06-01T00:00" and shown["irradiance"] == pytest.approx(np.arange(0, 240, 10))
    tilted = saved(tmp_path, "Slope: 35 deg. ", f"time,{names},H_sun,T2m", lines)
    assert "on the horizontal" in refusal(loaded, weather=tilted, need=())


def test_open_meteo_keeps_one_offset_across_a_clock_change(tmp_path):
    above = ["latitude,longitude,utc_offset_seconds,timezone", "50.1,8.7,7200,Europe/Berlin", ""]
    header = "time,apparent_temperature (°F),temperature_2m (°F),direct_radiation (W/m²),shortwave_radiation (W/m²)"
    daily = ["", "time,temperature_2m_max (°F)", "2024-10-27,70"]
    shown = Shown(weather=saved(tmp_path, above, header, rows("2024-10-27", 24, "0,50,7,{n}"), daily))
    assert shown.time == [f"{time:%Y-%m-%dT%H:%M}" for time in instants("2024-10-26T21:00", 24)]
    assert shown["irradiance"].tolist() == list(range(24)) and shown["temperature"] == pytest.approx(10)
    assert "clock is Europe/Berlin" in shown.summary and "another table begins at line 30" in shown.summary


def test_dwd_gives_temperature_and_radiation_apart(tmp_path):
    air = each(instants("2024-06-01", 48), "   7;{a:%Y%m%d%H};  3;  {n}.0;-999;eor")
    with zipfile.ZipFile(tmp_path / "air.zip", "w") as archive:
        archive.writestr("Metadaten_Geographie_00007.txt", "Stations_id;von_datum\n7;19690101\n" * 200)
        archive.writestr("produkt_tu_stunde.txt", "\r\n".join(["STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", *air]))
    # Hours of true solar time end at odd minutes, which drift.
    ends = [time + timedelta(minutes=n // 12) for n, time in enumerate(instants("2024-06-01T00:18", 48))]
    sun = [f"7;{time:%Y%m%d%H:%M};1;{36 * (8 <= time.hour < 16)};{time:%Y%m%d%H}:00;eor" for time in ends]
    solar = saved(tmp_path, "STATIONS_ID;MESS_DATUM;QN_592;FG_LBERG;MESS_DATUM_WOZ;eor", sun)
    table = loaded(weather=[tmp_path / "air.zip", solar], need=())
    assert (table.days, table.timezone) == (2, "Europe/Berlin")
    assert table.irradiance.sum() * 3600 == pytest.approx(16 * 36e4)
    assert table.irradiance[2 + 7] == pytest.approx(100 * 42 / 60)
    assert table.outdoor_temperature[2 + 7] == pytest.approx(273.15 + 7.5)
    assert "Add --weather FILE" in refusal(loaded, weather=solar, need=())


def test_electricity_maps_gives_the_life_cycle_figure(tmp_path):
    header = "Datetime (UTC),Zone id,Carbon intensity gCO₂eq/kWh (direct),Carbon intensity gCO₂eq/kWh (Life cycle)"
    shown = Shown(carbon=saved(tmp_path, header, rows("2024-01-01", 24, "FR,20,5{n}")))
    assert shown.at("2024-01-01T03:00", "carbon") == 53


def test_the_format_can_be_stated(tmp_path):
    path = saved(tmp_path, "Start,Deutschland/Luxemburg", rows("2024-01-01", 24, "50"))
    assert Shown(prices={"file": path, "format": "SMARD"}).time[0] == "2023-12-31T23:00"
    assert "Did you mean 'smard'?" in refusal(prices={"file": path, "format": "smart"})
