"""Power and sample size, with the fitted means and the error covariance as the population's."""
