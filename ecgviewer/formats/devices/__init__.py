"""The headings that particular programs write above their text exports."""
