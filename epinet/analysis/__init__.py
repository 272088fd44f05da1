"""From results and case counts to tables, thresholds and fits."""
