"""The keys that label beats, which mean the same in every panel."""

#: Key to WFDB beat symbol. The other symbols are in the Label menu.
LABEL_KEYS = {
    "N": "N",
    "V": "V",
    "S": "S",
    "A": "A",
    "F": "F",
    "L": "L",
    "R": "R",
    "J": "J",
    "E": "E",
    "P": "/",
    "Q": "Q",
}

NOT_A_BEAT_KEYS = ("Del", "Backspace", "X")
