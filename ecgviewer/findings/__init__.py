"""What follows from labelled beats: templates, episodes, rates, HRV, comparisons."""
