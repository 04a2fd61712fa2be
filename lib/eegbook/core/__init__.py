"""What two or more chapters need. Nothing here knows a chapter."""
