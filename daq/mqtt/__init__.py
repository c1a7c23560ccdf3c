"""What goes to the broker."""
