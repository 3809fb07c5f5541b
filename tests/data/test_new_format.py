"""A format is one `DataFormat` and one entry in `FORMATS`, as docs/development.md says."""

import logging

import pytest

from harness.data.data_format import DataFormat
from harness.data.formats import FORMATS
from tests.data.reading import Shown, refusal, rows, saved

ACME = DataFormat(
    "Acme",
    signatures=("acme power exchange",),
    columns={"price": ("^clr$",)},
    units={"price": "EUR/MWh"},
    zone="UTC+02:00",
)


def test_a_registered_format_gives_the_column_the_unit_and_the_zone(tmp_path, monkeypatch, caplog):
    file = saved(tmp_path, "Acme Power Exchange", "time,vol,clr", rows("2024-01-02", 24, "7,{n}0"))
    assert "no price" in refusal(prices=file)
    monkeypatch.setitem(FORMATS, "acme", ACME)
    with caplog.at_level(logging.INFO, "harness"):
        assert Shown(prices=file).at("2024-01-02T03:00", "price") == pytest.approx(0.05)
    assert all(fact in caplog.text for fact in ("'Acme'", "'clr' in EUR/MWh", "UTC+02:00"))


def test_a_format_may_decode_text_that_is_no_table(tmp_path, monkeypatch):
    def decode(text, origin):
        day, *prices = text.split()[1].split("/")
        yield 1, ["time (UTC)", "price (ct/kWh)"]
        for hour, price in enumerate(prices):
            yield 1, [f"{day} {hour:02}:00", price]

    monkeypatch.setitem(FORMATS, "telex", DataFormat("Telex", signatures=(r"\AZCZC ",), decode=decode))
    shown = Shown(prices=saved(tmp_path, "ZCZC 2024-01-02/10/20/30/40"))
    assert shown["price"] == pytest.approx([0.1, 0.2, 0.3, 0.4]) and "Telex" in shown.summary
