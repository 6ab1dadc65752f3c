"""The parts of the screen, each named for its place."""
