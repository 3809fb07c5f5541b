import pytest

from harness.validation import suite


@pytest.mark.slow
def test_a_check_is_added_by_one_file_and_one_registration(check, monkeypatch):
    monkeypatch.setattr(suite, "FAMILIES", ["tests.validation.example_family"])
    checks = check("high", {"parameters.T_start": 290.15})
    assert checks.failures == {"example.start": (pytest.approx(17), "Start it colder.")}
