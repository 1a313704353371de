"""Real parts for the tests: scripted authorities, a proxy, and the programs around it."""
