"""What a simulated reviewer's answers and corrections gain."""
