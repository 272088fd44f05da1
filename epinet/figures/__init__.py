"""Pictures: general plots of any result, and one file for each paper with its figures and claims."""
