"""Pauses in breathing, told from a slipped belt and from an empty bed."""

from appliance.analysis.pauses.stage import Pauses

__all__ = ["Pauses"]
