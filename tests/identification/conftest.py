import pytest

from tests.plant.rooms import Workshop


@pytest.fixture(scope="session")
def rooms(tmp_path_factory):
    """An FMU of two rooms, written in C, whose physics has a closed form."""
    return Workshop(tmp_path_factory.mktemp("rooms")).fmu()
