"""The errors of settings and of programs."""


class SettingError(ValueError):
    """A setting of an experiment or of the hardware is unknown, or has a value it cannot take."""


class ProgramError(RuntimeError):
    """A program misuses the linkage or can never finish, or a user's script has failed."""
