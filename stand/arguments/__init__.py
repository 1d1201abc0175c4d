"""Checks of parameters, and the text of those that the analyses share."""
