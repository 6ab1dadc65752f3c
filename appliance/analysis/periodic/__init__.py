"""The periodic stage decides for each minute whether the breathing is periodic (Cheyne-Stokes-like).

verdict.py makes the decision. It reads the minutes around each one through window.py, and weighs the evidence
of envelope.py, pca.py, hrv_model.py and spectral_peak.py. guyot.py is the published index, which is logged
beside it.
"""
