"""The application's recording process, which outlives its window. They meet only in files."""
