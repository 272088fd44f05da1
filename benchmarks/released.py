"""Release 0.3.0, timed as today's code is. Each line of its input asks for one repeat."""

import json
import sys

import timing

import epinet

assert ".baseline" in epinet.__file__, "'make bench' installs the baseline"
name, config, *arguments = json.loads(sys.argv[1])
side = getattr(timing, name)(epinet.load(config), *arguments)
for line in sys.stdin:
    print(json.dumps(side(int(line))), flush=True)
