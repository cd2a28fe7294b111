"""The one synthesizer of all networks: scripts of rhythms, drawn with real waves."""
