"""The ECG strip: leads on paper, with labels, spans and calipers."""
