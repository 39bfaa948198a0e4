"""What the patient sees: protocols, geometry, frame schedules and the window."""
