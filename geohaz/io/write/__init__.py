"""Writers for map folders, tables and reports."""
