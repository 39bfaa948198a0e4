"""The bench: compare estimators, train detectors and digitise published traces."""
