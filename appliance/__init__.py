"""This package is the monitor: analysis, night files, exports, alarms and the recorder that joins them."""

VERSION = "0.3.0"
