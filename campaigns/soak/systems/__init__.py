"""Random diagrams, loops and circuits, and one oracle in floats for them all.

`lines`, `holding` and `netlists` read a member of a problem as `Equations`. `measures` reads each measure off those,
and `claims` searches the family for its worst member. The others draw the problems.
"""
