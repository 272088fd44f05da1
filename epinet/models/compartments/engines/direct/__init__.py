"""The method `direct`: Gillespie's, with null events (Cota and Ferreira 2017). Only `method: fastest` takes it.

Why it is exact:
- A node with something to do is an entry in a pool, with a block of its links. Further blocks are further entries.
  Every place of a pool, and every place of a block, is tried at the same rate. A try at an empty place does nothing.
- An entry whose node has changed is dropped when it is next tried, which clocks without memory allow.
- A batch of tries is drawn for pools that are a little longer, and rates that are a little higher, than they are.
  A try counts with the true rate over that bound, which is thinning. The rest of a batch is discarded as soon as a
  bound is broken.

So a new case costs no look at its links, nothing is sorted, and the memory of a whole batch is loaded side by side.
"""
