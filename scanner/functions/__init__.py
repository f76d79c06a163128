"""What can be scanned, behind one small protocol."""
