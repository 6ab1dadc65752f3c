"""The gateway reads the live socket, and serves the page for other rooms. Start at service.py."""
