"""Patients and their sessions. Files are the truth; the index only makes searching fast."""
