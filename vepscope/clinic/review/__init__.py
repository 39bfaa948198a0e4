"""A clinician's review of a session: what it shows, and what it stores. No Qt."""
