"""Reruns the reference cases on the user's machine, and reports on them."""
