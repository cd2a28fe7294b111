"""Learning from the reviewer: questions, following, Retrain and the clinic model."""
