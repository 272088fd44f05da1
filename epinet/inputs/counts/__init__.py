"""Reading case counts: exports of WHO FluNet and the CDC, or any table of dates and counts."""

from epinet.inputs.counts.series import Count, Reading, Reports, read_counts, read_reports

__all__ = ["Count", "Reading", "Reports", "read_counts", "read_reports"]
