"""The figures of `evaluate beats`: by patient, with their spread, and in a model's card."""
