"""Checks of the rows that are added up: for subtotals, repeated subjects and repeated populations."""
