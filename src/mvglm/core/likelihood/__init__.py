"""The likelihood of subjects with gaps: covariance structures, the optimum, and small-sample tests."""
