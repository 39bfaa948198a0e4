"""From a session or a file, through the engine, to a result."""
