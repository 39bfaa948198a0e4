"""The Arduino sketch, its build and its simulator harness."""
