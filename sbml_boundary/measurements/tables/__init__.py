"""Tables: a format gives sheets, a layout gives them meaning, and assembly joins them."""
