"""Breathing derived from the ECG: a method measures candidates, which become one waveform and its rate."""
