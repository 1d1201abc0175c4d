"""Each kind of document, as text and tables."""
