"""Results as tables, data files, plots and pages."""
