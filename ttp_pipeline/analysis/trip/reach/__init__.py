"""What can be reached from a point within so many minutes, on most days and on a usual day."""
