"""The caregiver's screen. It is a process of its own, and only ever reads what the recorder writes."""
