"""Tests that do without normality or equal covariances."""
