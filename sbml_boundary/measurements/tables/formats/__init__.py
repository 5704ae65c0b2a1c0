"""From files and objects to sheets of cells."""
