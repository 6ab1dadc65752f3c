"""Words that the screen and the commands share."""

HUNG = "The recorder has stopped sending. Restart it."


def printable(text: str) -> str:
    """A file's name or a channel's label must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def lasting(seconds: float) -> str:
    """Rounded down, so that nothing is said to have lasted longer than it has."""
    whole = max(0, int(seconds))
    if whole < 120:  # pauses are told apart by their seconds
        return f"{whole} s"
    return lasting_minutes(whole)


def lasting_minutes(seconds: float) -> str:
    hours, minutes = divmod(max(0, int(seconds)) // 60, 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def countdown(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"
