"""The error that users are meant to read."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the mend."""
