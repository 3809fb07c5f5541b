"""How long work tells of its progress. This class is silent; the command line has its own."""


class Progress:
    def say(self, line: str) -> None:
        """A fact about the study: the compiler, the data."""

    def warn(self, line: str) -> None:
        """Something that weakens its results."""

    def begin(self, activity: str, total: int | None = None) -> None:
        """An activity starts, and the one before it has ended."""

    def advance(self) -> None:
        """One of `total` is done."""
