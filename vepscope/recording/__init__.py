"""A running session, the set-up of a rig, and the virtual rig."""
