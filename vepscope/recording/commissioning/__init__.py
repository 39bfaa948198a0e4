"""Set a rig up, check it and measure it."""
