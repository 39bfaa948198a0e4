"""A laboratory's own reference values, made from its healthy people's sessions."""
