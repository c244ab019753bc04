"""Sandwich covariances of a least-squares problem, and their small-sample degrees of freedom."""
