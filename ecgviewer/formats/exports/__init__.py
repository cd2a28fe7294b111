"""The tables and figures that an export writes."""
