"""Every method of deriving breathing, on every lead, against the belt. Only `plot` writes anything."""
