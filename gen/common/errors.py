"""The errors that xorweave raises on purpose. Anything else is a bug."""

from collections.abc import Iterable


class XorweaveError(Exception):
    """An error whose message is meant for the user."""

    exit_status = 2


class InputError(XorweaveError, ValueError):
    """A code, word, file or option is wrong."""


class TooLargeError(InputError):
    """The job is past a stated limit. The message gives its size and a way round."""


class VerificationError(XorweaveError):
    """A circuit differs from the reference, or could not be shown to equal it."""

    exit_status = 1


class MissingToolError(XorweaveError):
    """An outside tool is not installed. The message says how to install it."""

    exit_status = 3


def describe_unexpected(error: BaseException) -> str:
    """One short line about an error that was not raised on purpose."""
    text = " ".join(str(error).split())
    if len(text) > 200:
        text = text[:197] + "..."
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def require_range(name: str, value: int, least: int, most: int) -> None:
    """Refuses a value that is not a whole number from `least` to `most`, both included."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= most:
        shown = f"{value:,}" if abs(value) < 10**30 else "a number of over 30 digits"
        raise InputError(f"{name} must be from {least:,} to {most:,}, not {shown}")


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A " Did you mean ...?" tail for a message, or nothing if no name is close."""
    from difflib import get_close_matches

    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(typed.lower(), by_lower_case, n=1, cutoff=0.7)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""
