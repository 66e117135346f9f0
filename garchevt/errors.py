"""The errors a user can cause. Each message names the cause and the cure."""


class GarchEvtError(Exception):
    """Base of every error that a user can cause."""

    @property
    def lines(self) -> list[str]:
        """The message. A line break within one of these is from a user's text."""
        return [str(self)]


class DataError(GarchEvtError, ValueError):
    """A series or a file cannot be used as it stands."""


class LongDataError(DataError):
    """One whose arguments are the lines of its message."""

    @property
    def lines(self) -> list[str]:
        """The message."""
        return list(self.args)

    def __str__(self) -> str:
        """Give the message."""
        return "\n".join(self.lines)


class SettingError(GarchEvtError, ValueError):
    """A model, level, window or other setting is not valid."""


class StoreError(GarchEvtError):
    """The nightly record cannot be opened or written. It is left as it was."""


class GarchEvtWarning(UserWarning):
    """A result was produced, but it needs a second look."""
