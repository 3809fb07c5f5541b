"""Warnings of settings and of runs whose results would look plausible and be wrong."""
