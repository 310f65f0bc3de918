"""The failure that is the user's to fix."""


class UserError(Exception):
    """Shown as one line that names the cause and the cure, with no traceback."""
