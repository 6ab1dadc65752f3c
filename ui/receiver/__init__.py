"""The receiver, `bedside listen`, sounds the alarms of one or more gateways. Start at receiver.py."""
