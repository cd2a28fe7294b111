"""The overview of the recording, and the plots in the tabs."""
