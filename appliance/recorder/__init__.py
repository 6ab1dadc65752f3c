"""The daemon: source, analysis, alarms, night files and the live socket in one loop."""
