"""report.html, and the series over time that it draws."""
