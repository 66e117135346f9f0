"""The errors a user can cause. Each message names the cause and the cure."""


class GarchEvtError(Exception):
    """Base of every error that a user can cause."""


class DataError(GarchEvtError, ValueError):
    """A series or a file cannot be used as it stands."""


class SettingError(GarchEvtError, ValueError):
    """A model, level, window or other setting is not valid."""


class StoreError(GarchEvtError):
    """The nightly record cannot be opened or written. It is left as it was."""


class GarchEvtWarning(UserWarning):
    """A result was produced, but it needs a second look."""
