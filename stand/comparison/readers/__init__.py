"""The readers of reports: each turns one kind of document into text and rows."""
