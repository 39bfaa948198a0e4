"""What comes in and is kept: sources, the Arduino link, trigger coding, files."""
