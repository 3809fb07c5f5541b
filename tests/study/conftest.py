from tests.plant.conftest import workshop

__all__ = ["workshop"]
