"""Which of several flickering targets a person looks at. NumPy only."""
