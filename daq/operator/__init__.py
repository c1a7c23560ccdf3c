"""What an operator can tell a running daemon."""
