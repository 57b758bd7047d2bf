"""The planner's report, as one page that needs no other file and prints well."""
