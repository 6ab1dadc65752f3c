"""The ADS1298 as a source of samples: its registers, the process that reads it, and its clock."""
