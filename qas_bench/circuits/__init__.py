"""The circuit type, its gates, and its import and export."""
