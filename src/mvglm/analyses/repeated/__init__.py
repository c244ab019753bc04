"""Repeated measures and profile analysis."""
