"""A two-level decomposition of a line of two components, in which each group meets one group of the other.

A *kit* is an x and a y of one group. The buffer level has a chain for each group: its two buffers and the three
machines. The machine level has one chain: the machines and the kits of all groups, which queue for the assembler.
Given the machines and the total of kits, the groups count as independent. That tells the machine level how fast kits
form, and each group how often it is served. The two are solved in turn until they agree. Three smaller parts tie the
groups together: the feeders' stops, the surpluses' correlation, and the shift.

A machine state m has bit 1 set if x's machine is down, 2 for y's and 4 for the assembler. A *side* is 0 for x, 1 for y.
"""
