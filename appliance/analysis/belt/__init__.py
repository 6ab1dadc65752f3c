"""The chest belt: its waveform, its quality, how deep its breaths usually are, and their rate."""
