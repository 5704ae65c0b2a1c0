"""The fit itself: its optimum and its intervals."""
