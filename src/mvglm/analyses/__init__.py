"""What a user asks for. Each analysis chooses a hypothesis and asks the estimator."""
