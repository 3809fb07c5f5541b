"""The error that ends a study when its cluster is gone."""

from harness.core.errors import RunError


class SchedulerLostError(RunError):
    """The connection to the Dask scheduler is lost. A caller that knows which work was stopped adds to `advice`."""

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self.advice = "Start it again, or check the network."

    def __str__(self) -> str:
        return f"--scheduler {self.args[0]}: the connection to the Dask scheduler was lost. {self.advice}"
