"""From the raw signal to beats and rhythms."""
