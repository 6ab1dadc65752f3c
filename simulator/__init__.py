"""A sleeper in a bed, and an ADS1298 emulated at the wire."""
