"""Sessions in other programs' formats, with nothing in them that names a person."""
