"""The method `calendar`: a next-reaction method, in which a node that enters a state schedules all that it does there.

Why it is exact:
- A node's stay ends at the earliest of its own waits, which is drawn when it enters.
- Each link of an infectious node fires as a Poisson process, at the highest rate that it can have. Only the next firing
  is scheduled, and only if it comes within the stay and the neighbour can still be caught. The next is drawn then.
- Whatever lowers a rate (a profile, a scale) accepts a firing with that share of the highest rate, which is thinning.
  A scale that raises the highest rate draws all firings anew, which clocks without memory allow.
- A timed link fires in its own clock, which runs only while its pair is in contact. Where firings are few, those of all
  of a node's contacts are drawn together, as one Poisson process along its summed exposure.
- What a node has scheduled is cancelled once it has left the state in another way.
"""
