"""What a clinic keeps and hands on: reviews, reports, norms, the archive and exports."""
