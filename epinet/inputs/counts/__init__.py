"""Reading case counts: exports of WHO FluNet and the CDC, or any table of dates and counts.

reading    what the caller says of a table, and what comes back
sheet      the header, the wanted rows and the numbers in a column
timeline   the date of each row
strata     one number for each date, from the rows of regions or groups
periods    the stretch of time that each date stands for
totals     running totals and negative corrections
window     the rows that are used, and their sums over longer periods
series     all of that, in order
"""

from epinet.inputs.counts.reading import Count, Reading, Reports
from epinet.inputs.counts.series import read_counts, read_reports

__all__ = ["Count", "Reading", "Reports", "read_counts", "read_reports"]
