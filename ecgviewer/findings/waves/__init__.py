"""What follows from P waves and pacing spikes."""
