"""Passes the recorder's state on to other rooms. All of it runs outside the recorder, and only looks."""
