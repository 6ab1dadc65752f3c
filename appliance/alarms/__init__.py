"""Which alarms stand and which one sounds. No I/O, no clock, no numpy."""
