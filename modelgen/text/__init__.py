"""Reading and writing text: files, values with units, and arithmetic."""
