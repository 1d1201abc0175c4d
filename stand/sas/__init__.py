"""Runs and translates SAS driver programs: a stated subset, done exactly."""
