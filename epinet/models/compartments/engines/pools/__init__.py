"""The method `pools`: that of the first release, for plain rules on plain networks."""
