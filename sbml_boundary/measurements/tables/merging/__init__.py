"""From the readings of many sheets to one clean table."""
