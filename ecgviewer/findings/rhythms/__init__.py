"""Which rhythm governs the ventricles at each moment, by the spans, labels and verdicts."""
