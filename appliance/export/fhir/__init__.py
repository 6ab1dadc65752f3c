"""Writes a night as a FHIR R4 bundle: a DiagnosticReport with the PDF, and an Observation for each figure."""
