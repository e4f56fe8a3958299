"""The error and the warning that speak to users."""

import warnings


class ChronnectomeError(ValueError):
    """Input or settings that cannot be analysed. The message gives the cause and the fix."""


class ChronnectomeWarning(UserWarning):
    """Something that changes what a result means. Reports repeat these."""


def warn(message: str) -> None:
    warnings.warn(message, ChronnectomeWarning, stacklevel=3)
