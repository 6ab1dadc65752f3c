"""The EDF+ file. Written here, a few minutes at a time, since edfio needs whole signals in memory."""
