"""From the ways that tables are laid out to plain sheets: time down a column, and one quantity in each other."""
