"""The virtual rig and its patient."""
