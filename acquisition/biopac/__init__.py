"""Live BIOPAC sources: the Hardware API, and AcqKnowledge's Network Data Transfer."""
