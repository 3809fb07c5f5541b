"""The right column, in its own currency, with none of its rows lost unnoticed."""

import json
import zipfile

import numpy as np
import pytest

from tests.data.reading import Shown, instants, refusal, rows, saved, workbook

PRICE = "time,price (EUR/MWh)"
LOOK_ALIKES = {
    "irradiance": [
        *("Clearsky GHI (W/m2)", "ghi_cs (W/m2)", "CLRSKY_SFC_SW_DWN (W/m2)", "TOA_SW_DWN (W/m2)", "GTI (W/m2)"),
        *("extraterrestrial radiation (W/m2)", "ALLSKY_SFC_LW_DWN (W/m2)", "reflected radiation (W/m2)"),
        *("GHI uncertainty (W/m2)", "GHI max (W/m2)", "latent heat flux (W/m2)", "Globalstrahlung wolkenlos (W/m2)"),
    ],
    "temperature": ["skin temperature (°C)", "wind chill (°C)", "dwpt (°C)", "sea temperature (°C)", "T2MDEW (C)"],
    "price": ["Marginal Cost Losses ($/MWHr)", "congestion_price_da (USD/MWh)", "Energy Component ($/MWh)"],
}
REAL = {"irradiance": "radiation (W/m2)", "temperature": "temp (°C)", "price": "LBMP ($/MWHr)"}


@pytest.mark.parametrize(("quantity", "name"), [(key, name) for key, names in LOOK_ALIKES.items() for name in names])
def test_a_column_that_only_resembles_the_quantity_is_not_taken(tmp_path, quantity, name):
    both = Shown(file=saved(tmp_path, f"time,{name},{REAL[quantity]}", rows("2024-01-01", 24, "7,20")))
    assert both[quantity] == pytest.approx(0.02 if quantity == "price" else 20)
    alone = saved(tmp_path, f"time,{name}", rows("2024-01-01", 24, "7"))
    assert "=NAME to name one" in refusal(**{"prices" if quantity == "price" else "weather": alone})


def test_a_legend_tells_columns_apart_and_gives_their_units(tmp_path):
    legend = [
        "# TS    Earth skin temperature (C)",
        "# TA    Air temperature 2 m above ground (F)",
        "# R1 = irradiance under a clear sky [W/m2]",
        "# R2 = irradiance, direct + diffuse [kW/m2]",
    ]
    shown = Shown(weather=saved(tmp_path, legend, "time,TS,TA,R1,R2", rows("2024-01-01", 24, "1,50,900,0.3")))
    assert shown["temperature"] == pytest.approx(10) and shown["irradiance"] == pytest.approx(300)


@pytest.mark.parametrize(
    ("head", "cells", "code"),
    [
        ("time,SpotPriceDKK", "{n}", "DKK"),
        ("time,price_sek", "{n}", "SEK"),
        ("time,price (£)", "{n}", "GBP"),
        ("time,price,currency", "{n},NOK", "NOK"),
        ("Currency: PLN\ntime,price", "{n}", "PLN"),
    ],
)
def test_a_price_stays_in_the_currency_that_the_file_names(tmp_path, head, cells, code):
    path = saved(tmp_path, head, rows("2024-01-01", 24, cells))
    assert f"units.price={code}/MWh" in refusal(prices=path) and "EUR" not in refusal(prices=path)
    assert f"give the unit as {code}/MWh" in refusal(prices={"file": path, "unit": "EUR/MWh"})
    assert f"Prices are in {code}" in Shown(prices={"file": path, "unit": f"{code}/MWh"}).summary
    assert "Prices are in EUR" in Shown(prices={"file": path, "unit": "EUR/MWh", "currency": "EUR"}).summary


def test_a_bare_dollar_sign_gives_way_to_a_named_dollar(tmp_path):
    path = saved(tmp_path, "Currency: NZD", "time,price ($/MWh)", rows("2024-01-01", 24, "{n}"))
    assert "Prices are in NZD" in Shown(prices=path).summary
    assert "Prices are in NZD" in Shown(prices={"file": path, "unit": "$/MWh"}).summary


def test_smard_across_the_split_of_the_german_and_austrian_market(tmp_path):
    names = "Datum von;Deutschland/Luxemburg [€/MWh];Österreich [€/MWh];DE/AT/LU [€/MWh]"
    cells = [f"-;-;{n}" if n < 24 else f"{n};77;-" for n in range(48)]
    lines = [f"{time:%d.%m.%Y %H:%M};{each}" for time, each in zip(instants("2018-09-30", 48), cells, strict=True)]
    path = saved(tmp_path, names, lines)
    assert Shown(prices=path)["price"] * 1000 == pytest.approx(np.arange(48))
    austria = Shown(prices={"file": path, "column": "Österreich"}).summary
    assert "Left out the rows from 2018-09-30 00:00 to 2018-10-01 00:00" in austria and "Gaps: none" not in austria


def test_rows_without_values_at_the_end_are_reported(tmp_path):
    summary = Shown(prices=saved(tmp_path, PRICE, rows("2024-01-01", 24, "{n}"), rows("2024-01-02", 24, ""))).summary
    assert "(24 h), which have no price" in summary and "Gaps: none" not in summary


def day(number, price=None):
    return [(f"2024-01-0{number}T{hour:02}:00Z", price or 24 * (number - 1) + hour) for hour in range(24)]


def as_lists(folder, parts):
    lists = {name: [{"time": time, "price_eur_mwh": price} for time, price in part] for name, part in parts.items()}
    return saved(folder, json.dumps({"prices": lists}))


def as_archive(folder, parts):
    with zipfile.ZipFile(folder / "days.zip", "w") as archive:
        for name, part in parts.items():
            archive.writestr(f"{name}.csv", "\n".join([PRICE, *(f"{time},{price}" for time, price in part)]))
        archive.writestr("readme.txt", "")
    return folder / "days.zip"


def as_workbook(folder, parts):
    return workbook(folder, **{name: [PRICE.split(","), *part] for name, part in parts.items()}, notes=[["none"]])


@pytest.mark.parametrize("container", [as_lists, as_archive, as_workbook])
def test_parts_that_continue_each_other_are_joined(tmp_path, container):
    shown = Shown(prices=container(tmp_path, {"today": day(2), "tomorrow": day(3), "yesterday": day(1), "later": []}))
    assert shown["price"] * 1000 == pytest.approx(np.arange(72)) and shown.summary.count("continued by") == 2


@pytest.mark.parametrize("container", [as_lists, as_archive, as_workbook])
def test_parts_for_the_same_times_are_alternatives(tmp_path, container):
    shown = Shown(prices=container(tmp_path, {"east": day(1, 11), "west": day(1, 22), "west later": day(2, 22)}))
    assert shown["price"] == pytest.approx([0.011] * 24) and "`sheet` picks another" in shown.summary
    assert "Gaps: none" not in shown.summary


def test_parts_in_different_currencies_are_not_joined(tmp_path):
    names = ["time", "price per MWh", "currency"]
    parts = {code: [names, *([*row, code] for row in day(n))] for n, code in enumerate(("DKK", "EUR"), 1)}
    path = workbook(tmp_path, **parts)
    assert "different currencies: 'DKK', 'EUR'" in refusal(prices=path)
    assert len(Shown(prices={"file": path, "where": {"currency": "EUR"}})["price"]) == 24


def test_json_with_days_or_milliseconds_as_its_keys(tmp_path):
    days = {f"2024-01-0{n}": [{"time": time, "price_eur_mwh": price} for time, price in day(n)] for n in (1, 2)}
    counted = {1704067200000 + 3600000 * n: {"price_eur_mwh": n} for n in range(48)}
    for document in (days, counted):
        shown = Shown(prices=saved(tmp_path, json.dumps(document)))
        assert shown.time[0] == "2024-01-01T00:00" and shown["price"] * 1000 == pytest.approx(np.arange(48))


def test_a_code_that_is_declared_for_one_column_is_a_value_in_another(tmp_path):
    lines = rows("2024-01-01", 24, "-9,0")
    lines[5] = "2024-01-01 05:00,-9,-9"
    shown = Shown(weather=saved(tmp_path, "# GHI - global [W/m2], no data value -9", "time,temp (°C),GHI", lines))
    assert shown["temperature"] == pytest.approx(-9) and "Filled 1 short gap in the irradiance" in shown.summary


def test_a_second_table_that_is_left_out_is_not_called_no_gap(tmp_path):
    path = saved(tmp_path, PRICE, rows("2024-01-01", 24, "{n}"), "time,price (ct/kWh)", rows("2024-01-02", 24, "9"))
    assert "another table begins at line 26" in Shown(prices=path).summary
    assert "Gaps: none" not in Shown(prices=path).summary


@pytest.mark.parametrize(
    ("title", "cell", "options"),
    [
        ("# missing values: -9999", "-9999.0", {}),
        ("NODATA_value,-99.9", "-99.9", {}),
        ("_FillValue = 1e20", "1e+20", {}),
        ("Fehlwerte sind mit -777 gekennzeichnet.", "-777", {}),
        ("999.9 marks missing data", "999.9", {}),
        ("Missing data is shown as 'M'", "M", {}),
        ("Missing values: 5", "unavailable", {}),
        ("Garden", "unknown", {}),
        ("Garden", "offline", {"missing": ["offline", -1]}),
    ],
)
def test_codes_for_no_value(tmp_path, title, cell, options):
    lines = rows("2024-01-01", 12, "5") + rows("2024-01-01T12:00", 1, cell) + rows("2024-01-01T13:00", 11, "5")
    shown = Shown(weather={"file": saved(tmp_path, title, "time,temperature (°C)", lines), **options})
    assert shown["temperature"] == pytest.approx([5] * 24) and "Filled 1 short gap" in shown.summary


@pytest.mark.parametrize(
    ("head", "separator"),
    [
        ("# when,price[EUR/MWh]", ","),
        ("# when price[EUR/MWh]", " "),
        ("% time;price[EUR/MWh]", ";"),
        ("#t\tp[€/MWh]", "\t"),
    ],
)
def test_names_behind_a_comment_sign(tmp_path, head, separator):
    lines = [f"{time}{separator}{price}" for time, price in day(1)]
    assert Shown(prices=saved(tmp_path, "# my meter", head, lines))["price"] * 1000 == pytest.approx(np.arange(24))


@pytest.mark.parametrize("length", [3, 30])
def test_a_list_of_another_length_matters_only_if_it_is_used(tmp_path, length):
    lists = {"time": [time for time, _ in day(1)], "temp_c": [5] * 24, "price_eur_mwh": [40] * length}
    path = saved(tmp_path, json.dumps(lists))
    assert Shown(weather=path)["temperature"] == pytest.approx([5] * 24)
    assert "lists differ in length: 'price_eur_mwh'" in refusal(prices=path)
