"""The monitor: analysis, night files, exports, alarms and the recorder that joins them."""

VERSION = "0.1.1"
