"""Discriminant functions, how many are real, and classification."""
