"""The counts, series and observables of a run, which every engine keeps alike."""
