"""The readers of data: each opens one kind of file or frame as a Source."""
