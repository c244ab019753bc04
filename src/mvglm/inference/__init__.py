"""What the analyses share: the fit, its estimators, linear hypotheses, terms and multiplicity."""
