"""Where samples come from, and the buzzer, LED and button."""
