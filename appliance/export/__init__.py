"""The clinician's bundle: a PDF report, an EDF+ file and CSV tables."""
