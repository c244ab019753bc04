"""Formulas, their code and their codings. This is the one home of patsy."""
