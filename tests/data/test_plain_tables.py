"""Users' own tables: the ways that people write them, and the mistakes that they make."""

import gzip
import re
from datetime import time as time_of_day

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core.errors import InputError
from harness.data.numbers import read_numbers
from harness.system import text_encoding
from harness.system.file_errors import FileOrigin
from tests.data.reading import ALL, WEATHER, Shown, instants, refusal, rows, saved, workbook

TIMES = [time.replace(tzinfo=None) for time in instants("2024-03-12", 48)]
HEADER = "time,price (€/MWh),temperature (°C)"
CLEAN = [HEADER, *(f"{time:%Y-%m-%d %H:%M},{1234.5 if n == 9 else n - 2.5},{n / 4}" for n, time in enumerate(TIMES))]
PRICE = "time,price (EUR/MWh)"


def check_clean(path, **overrides):
    shown = Shown(file={"file": path, **overrides})
    assert shown.time == [f"{time:%Y-%m-%dT%H:%M}" for time in TIMES]
    assert shown["price"] * 1000 == pytest.approx([1234.5 if n == 9 else n - 2.5 for n in range(48)])
    assert shown["temperature"] == pytest.approx(np.arange(48) / 4)


def german(line):
    return line.replace(",", ";").replace(".", ",")


LAYOUTS = {
    "as it is": CLEAN,
    "tabs": [line.replace(",", "\t") for line in CLEAN],
    "bars and padding": [line.replace(",", " | ") for line in CLEAN],
    "spaces": ["date time price[EUR/MWh] temperature[°C]", *(line.replace(",", "   ") for line in CLEAN[1:])],
    "decimal commas": [german(line).replace("1234", "1.234") for line in CLEAN],
    "narrow spaces between thousands": [german(line).replace("1234", "1\u202f234") for line in CLEAN],
    "quoted decimal commas": ['"' + german(line).replace(";", '","') + '"' for line in CLEAN],
    "thousands commas": [line.replace("1234.5", '"1,234.5"') for line in CLEAN],
    "typographic minus": [line.replace(",-", ",−") for line in CLEAN],
    "units in the cells": ["time,price (€/MWh),temperature", *(f"{line} °C" for line in CLEAN[1:])],
    "titles": ["sep=,", "My site", "Exported,2024-05-01 10:00", "From,2024-03-12", "", *CLEAN],
    "comments": ["# logger 7", "# " + HEADER, *CLEAN[1:9], "# restarted 2024-03-12, 3 times", *CLEAN[9:]],
    "a row of units": ["time,price,temperature", ",EUR/MWh,°C", *CLEAN[1:]],
    "a row of groups": ["When,Market,Weather", *CLEAN],
    "empty rows and a total": [*CLEAN[:5], "", ",,", "  ", *CLEAN[5:], ",,", "Total,9999,12", "Source: meter 2"],
    "two files on end": CLEAN[:30] + CLEAN[:1] + CLEAN[20:],
    "newest first": CLEAN[:1] + CLEAN[:0:-1],
    "columns reversed": [",".join(line.split(",")[::-1]) for line in CLEAN],
    "row numbers": [f"{n or ''},{line}," for n, line in enumerate(CLEAN)],
    "other columns": [
        HEADER + ",dew point (°C),room temperature (°C),note",
        *(f"{line},1,21,a;b" for line in CLEAN[1:]),
    ],
    "German names": [
        "Datum;Uhrzeit;Strompreis [€/MWh];Außentemperatur in °C",
        *(german(line).replace(" ", ";") for line in CLEAN[1:]),
    ],
    "names as in code": ["ts,spotPrice_EUR_per_MWh,t_out_degC", *CLEAN[1:]],
    "the day once": [
        "date,time" + HEADER[4:],
        *(line.replace(" ", ",") if " 00:" in line else "," + line[11:] for line in CLEAN[1:]),
    ],
    "each line as one cell": [f'"{line}"' for line in CLEAN],
    "saved again as Windows-1252": [line.encode().decode("cp1252") for line in CLEAN],
    "a note among the rows": [*CLEAN[:9], "meter changed,see the log", *CLEAN[9:]],
    "in a code fence": ["```csv", *CLEAN, "```"],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    check_clean(saved(tmp_path, LAYOUTS[layout]))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S+00:00", "%Y/%m/%d %H:%M UTC", "%Y%m%d%H", "%Y%m%dT%H%M%S"),
        *("%d.%m.%Y %H:%M", "%-d.%-m.%y %-H.%M Uhr", "%d/%m/%Y %Hh%M", "%-m/%-d/%Y %-I:%M:%S %p", "%-m/%-d/%y %-I %p"),
        *(
            "%d %b %Y %H:%M",
            "%d-%b-%y %H:%M",
            '"%a, %d %B %Y %H:%M:%S GMT"',
            '"%B %-d, %Y %I:%M%p"',
            "%d. März %Y %H:%M",
        ),
    ],
)
def test_date_spellings(tmp_path, spelling):
    check_clean(
        saved(tmp_path, HEADER, [f"{time:{spelling}}{line[16:]}" for time, line in zip(TIMES, CLEAN[1:], strict=True)])
    )


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("time", lambda n: 45363 + round(n / 24, 5)),
        ("time", lambda n: 1710201600 + 3600 * n),
        ("timestamp", lambda n: 1710201600000 + 3600000 * n),
        ("date,hour", lambda n: f"2024-03-{12 + n // 24},{n % 24}"),
        ("date,hour", lambda n: f"2024-03-{12 + n // 24},{n % 24 + 1}"),
        ("time", lambda n: f"2024-03-{12 + n // 24} {n % 24 + 1:02}:00"),
        ("time", lambda n: f"2024-03-{12 + n // 24} {n % 24:02}:00-{n % 24 + 1:02}:00"),
        ("year,month,day,hour", lambda n: f"2024,3,{12 + n // 24},{n % 24}"),
        ("period_end", lambda n: np.datetime64("2024-03-12T01:00") + 60 * n),
        ("to,from", lambda n: f"{np.datetime64('2024-03-12T00:59') + 60 * n},{TIMES[n]}"),
    ],
)
def test_other_ways_to_give_the_time(tmp_path, names, cells):
    check_clean(saved(tmp_path, names + HEADER[4:], [f"{cells(n)}{line[16:]}" for n, line in enumerate(CLEAN[1:])]))


@pytest.mark.parametrize("name", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, name, ending):
    path = saved(tmp_path, ending.join(CLEAN), encoding=name)
    check_clean(path)
    assert text_encoding.as_text(path.read_bytes(), FileOrigin("a"))[0] == "\n".join(CLEAN) + "\n"


@pytest.mark.parametrize(
    ("above", "cells"),
    [
        (["time (CET),price (EUR/MWh)"], "1"),
        (["time_cet,price (EUR/MWh)"], "1"),
        (["All times are UTC+1", "Export time: 2024-05-01 10:00 UTC", PRICE], "1"),
        (["Time series West", "time,price (EUR/MWh),time zone"], "1,Europe/Paris"),
    ],
)
def test_places_in_which_a_zone_is_named(tmp_path, above, cells):
    assert Shown(prices=saved(tmp_path, above, rows("2024-01-01", 24, cells))).time[0] == "2023-12-31T23:00"


def test_years_that_change_with_the_month_are_typical_and_a_slip_is_not(tmp_path):
    months = rows("2015-01-31", 24, "5,0") + rows("2009-02-01", 24 * 28, "5,0") + rows("2012-03-01", 24, "5,0")
    assert Shown(weather=saved(tmp_path, WEATHER, months)).time[::719] == ["2001-01-31T00:00", "2001-03-01T23:00"]
    slip = Shown(file=saved(tmp_path, with_line(7, "2026-03-12 05:00,1,1")))
    assert slip.time[0] == "2024-03-12T00:00" and "Left out a gap" in slip.summary


def test_a_stray_byte_spoils_no_other_letter():
    raw = "°C Büro ".encode() + "café".encode("cp1252")
    assert text_encoding.as_text(raw, FileOrigin("a"))[0] == "°C Büro café"


def test_packed_files_and_workbooks(tmp_path):
    (tmp_path / "table.gz").write_bytes(gzip.compress("\n".join(CLEAN).encode()))
    check_clean(tmp_path / "table.gz")
    body = [[time, *map(float, line.split(",")[1:])] for time, line in zip(TIMES, CLEAN[1:], strict=True)]
    split = [[row[0].date(), time_of_day(row[0].hour), *row[1:]] for row in body]
    path = workbook(
        tmp_path,
        Notes=[["About", "this file"]],
        One=[["Site 7"], [], HEADER.split(","), *body],
        Two=[["date", *HEADER.split(",")], *split],
    )
    check_clean(path)
    check_clean(path, sheet="Two")
    assert "Did you mean 'Two'?" in refusal(file={"file": path, "sheet": "tw"})


def test_a_workbooks_numbers_stay_numbers_among_text_with_decimal_commas(tmp_path):
    path = workbook(tmp_path, One=[PRICE.split(","), [TIMES[0], 1.234], [TIMES[1], "2,5"], [TIMES[2], 3.5]])
    assert "does not fit" in refusal(prices=path)
    path = workbook(tmp_path, One=[PRICE.split(","), [TIMES[0], 1.234], [TIMES[1], "2,5"]])
    assert Shown(prices=path)["price"] * 1000 == pytest.approx([1.234, 2.5])


def test_the_scenario_can_give_what_the_file_does_not(tmp_path):
    columns = {"price": "2", "temperature": "3"}
    units = {"price": "EUR/MWh", "temperature": "degC"}
    check_clean(saved(tmp_path, CLEAN[1:]), columns=columns, units=units)
    path = saved(tmp_path, "when,x", rows("2024-01-01", 24, "283.15"))
    assert Shown(weather={"file": path, "unit": "K"})["temperature"] == pytest.approx(10)
    assert Shown(prices={"file": path, "unit": "øre/kWh", "currency": "nok"})["price"] == pytest.approx(2.8315)


@pytest.mark.parametrize(
    ("name", "cell", "quantity", "value"),
    [
        ("price (ct/kWh)", 25, "price", 0.25),
        ("Unit rate (p/kWh)", 25, "price", 0.25),
        ("price [€ct/kWh]", 25, "price", 0.25),
        ("LMP $/MWh", 25, "price", 0.025),
        ("price_per_kwh", 0.25, "price", 0.25),
        ("temp_f", 50, "temperature", 10),
        ("TOut [K]", 283.15, "temperature", 10),
        ("temperature (0.1 °C)", 100, "temperature", 10),
        ("GHI (kW/m^2)", 0.5, "irradiance", 500),
        ("Globalstrahlung [Wh/m²]", 125, "irradiance", 500),
        ("radiation (J/cm2)", 45, "irradiance", 500),
        ("radiation (MJ m-2)", 0.45, "irradiance", 500),
        ("CO2 (kg/kWh)", 0.4, "carbon", 400),
        ("carbon intensity (kgCO2e/MWh)", 400, "carbon", 400),
    ],
)
def test_units(tmp_path, name, cell, quantity, value):
    shown = Shown(file=saved(tmp_path, f"time,{name}", rows("2024-01-01", 96, str(cell), minutes=15)))
    assert list(shown.values) == [quantity] and shown[quantity] == pytest.approx(value)


def with_line(number, line):
    return [*CLEAN[: number - 1], line, *CLEAN[number:]]


MISTAKES = {
    r"the file is empty": [""],
    r"no rows with a date and time": [HEADER],
    r"line 2: '02/03/2024 00:00' may have the day or the month first.*--set data.file.day_first=true": [
        PRICE,
        "02/03/2024 00:00,1",
        "02/03/2024 01:00,2",
    ],
    r"line 2: in '1,234'.*decimals or thousands.*--set data.file.decimal=": [
        "time;price (EUR/MWh)",
        "2024-01-01 00:00;1,234",
        "2024-01-01 01:00;12",
    ],
    r"unit of 'price' is not given.*--set data.file.units.price=": ["time,price", *rows("2024-01-01", 3, "1")],
    r"unit of 'price \(mills/kWh\)'": ["time,price (mills/kWh)", *rows("2024-01-01", 3, "1")],
    r"crowns.*currency=NOK": ["time,price (kr/kWh)", *rows("2024-01-01", 3, "1")],
    r"several columns may be the price: 'a \(EUR/MWh\)', 'b \(EUR/MWh\)'.*columns.price=": [
        "time,a (EUR/MWh),b (EUR/MWh)",
        *rows("2024-01-01", 3, "1,2"),
    ],
    r"no price or temperature or irradiance or carbon": ["time,diffuse radiation (W/m²)", *rows("2024-01-01", 3, "1")],
    r"line 2: 280 °C .* look like kelvin.*units.temperature=K": [WEATHER, *rows("2024-01-01", 3, "280,0")],
    r"line 2: 5 K .* cannot be right": ["time,temperature (K)", *rows("2024-01-01", 3, "5")],
    r"line 2: 85 EUR/kWh .* cannot be right.*units.price=": [ALL, *rows("2024-01-01", 3, "85,5,0")],
    r"largest value is 0.3 EUR/MWh.*unit is unlikely": [PRICE, *rows("2024-01-01", 24, "0.3")],
    r"line 7: -999 °C .*missing=-999": with_line(7, "2024-03-12 05:00,1,-999"),
    r"line 7: -999 EUR/MWh .*missing=-999": with_line(7, "2024-03-12 05:00,-999,1"),
    r"line 7: 'about 3' under 'price \(€/MWh\)' is not a number": with_line(7, "2024-03-12 05:00,about 3,1"),
    r"line 7: 'inf' .* is not a number": with_line(7, "2024-03-12 05:00,inf,1"),
    r"line 7: '1e999' .* is not a finite number": with_line(7, "2024-03-12 05:00,1e999,1"),
    r"line 7: '°F' stands beside a number": with_line(7, "2024-03-12 05:00,1,40 °F"),
    r"line 7: '1,5' .* does not fit the column's decimal point": with_line(7, '2024-03-12 05:00,"1,5",1'),
    r"line 7: the row has 4 cells, and there are 3 names": with_line(7, "2024-03-12 05:00,1,5,1"),
    r"line 49: the row ends before the column 'temperature": with_line(49, "2024-03-13 23:00,4"),
    r"line 49: '2024-03-' is not a date": with_line(49, "2024-03-"),
    r"line 7: '2024-02-30 05:00' is not a date": with_line(7, "2024-02-30 05:00,1,1"),
    r"line 3: 'noon' is not a date": with_line(3, "noon,1,1"),
    r"line 2: 'noon' is not a date": with_line(2, "noon,1,1"),
    r"line 7: the row has no time": with_line(7, ",1,1"),
    r"line 7: a quotation mark is not closed": with_line(7, '2024-03-12 05:00,"1,1'),
    r"line 7: 2024-03-12 04:00 comes again, after line 6, with another value": with_line(7, "2024-03-12 04:00,9,1"),
    r"line 7: some timestamps have an offset": with_line(7, "2024-03-12 05:00+01:00,1,1"),
    r"differ in 'area'.*--set data.file.where.area=DK1": [
        PRICE + ",area",
        *rows("2024-01-01", 3, "1,DK1"),
        *rows("2024-01-01", 3, "2,DK2"),
    ],
    r"line 2: not valid JSON": ['{"unix_seconds": [1, 2'],
    r"lists differ in length": ['{"unix_seconds": [1710201600, 1710205200], "price": [1]}'],
    r"XML or a web page": ["<!DOCTYPE html><p>Please log in</p>"],
    r"not a text file": ["\x7fELF\0\0\0\1" + "x" * 40],
    r"damaged": ["PK\x03\x04 and no more"],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(tmp_path, message):
    path = saved(tmp_path, MISTAKES[message])
    said = refusal(file=path)
    assert said.startswith(str(path)) and re.search(message, said) and "\n" not in said


def test_the_options_that_the_messages_name_settle_them(tmp_path):
    def read(lines, **overrides):
        return Shown(prices={"file": saved(tmp_path, lines), **overrides})

    dates = [PRICE, "02/03/2024 00:00,1", "02/03/2024 01:00,2"]
    assert [read(dates, day_first=first).time[0] for first in (True, False)] == ["2024-03-02T00:00", "2024-02-03T00:00"]
    numbers = ["time;price (EUR/MWh)", "2024-01-01 00:00;1,234", "2024-01-01 01:00;12"]
    assert [read(numbers, decimal=mark)["price"][0] for mark in ",."] == pytest.approx([0.001234, 1.234])
    assert read(with_line(7, "2024-03-12 05:00,-999,1"), missing=-999)["price"][5] == 0.0015
    assert read(CLEAN, stamps="end").time[0] == "2024-03-11T23:00"
    assert read(CLEAN, timezone="America/New_York").time[0] == "2024-03-12T04:00"
    two = [f"{PRICE},booked", *(f"{line},2023{line[4:16]}" for line in rows("2024-01-01", 3, "1"))]
    assert [read(two, time_column=name).time[0][:4] for name in (None, "booked")] == ["2024", "2023"]
    polish = saved(tmp_path, "czas,cena (zł/MWh)", rows("2024-01-01", 3, "400"), encoding="cp1250")
    assert "Prices are in PLN" in Shown(prices={"file": polish, "encoding": "cp1250"}).summary
    assert read(CLEAN, typical=True).time[0] == "2001-03-12T00:00"


def test_files_that_are_missing_or_too_large(tmp_path, monkeypatch):
    assert "no such file" in refusal(file=tmp_path / "none.csv")
    assert "is a folder" in refusal(file=tmp_path)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text_encoding.MAX_BYTES + 1)
    assert "the limit is 200 MB" in refusal(file=tmp_path / "huge.csv")
    monkeypatch.setattr(text_encoding, "MAX_BYTES", 10**6)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(b"0" * 2 * 10**6))
    assert "the limit is 1 MB" in refusal(file=tmp_path / "packed.gz")


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=8), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_read_back_however_they_are_grouped(cents, marks):
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    values, _ = read_numbers(cells, "x", np.arange(len(cells)), FileOrigin("file"), None, None)
    assert values.tolist() == [cent / 100 for cent in cents]


def test_damage_gives_a_message_and_never_a_traceback(tmp_path):
    random = np.random.default_rng(1)
    refused = 0
    for _ in range(150):
        text = list("\n".join(CLEAN[:8]))
        for place in random.integers(len(text), size=3):
            text[place] = random.choice(["", *',;"\n-:. 09e\t#'])
        try:
            assert np.isfinite(list(Shown(file=saved(tmp_path, "".join(text))).values.values())).all()
        except InputError:
            refused += 1
    assert 0 < refused < 150
