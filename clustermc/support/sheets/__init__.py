"""Spreadsheets as people and their programs save them: CSV, TSV and .xlsx."""
