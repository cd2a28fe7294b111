"""The rhythms as the networks tell them apart."""

from ecgviewer.core.rhythms import Rhythm

#: A run is one class at any rate, and gets the name of the slower rhythm afterwards.
SLOWER = {Rhythm.VT: Rhythm.IDIOVENTRICULAR, Rhythm.SVT: Rhythm.ECTOPIC_ATRIAL}
#: In the order of the networks' outputs.
CLASSES = tuple(rhythm for rhythm in Rhythm if rhythm not in SLOWER.values())
CLASS_OF = {rhythm: number for number, rhythm in enumerate(CLASSES)}
CLASS_OF |= {slower: CLASS_OF[faster] for faster, slower in SLOWER.items()}
