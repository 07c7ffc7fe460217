"""Association constants for a spreadsheet of cases."""
