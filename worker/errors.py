"""The error that a person can mend."""


class UserError(Exception):
    """A mistake in the call, a file or the surroundings. Its text is shown as it is, with no traceback."""
