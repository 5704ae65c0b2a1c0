"""The report page and the display in notebooks."""
