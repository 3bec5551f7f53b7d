"""The estimators: phases in, mne-connectivity containers out."""
