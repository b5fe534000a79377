"""What a user asks of one scenario: simulate, solve, bound, check and verify."""
