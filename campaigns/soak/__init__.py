"""Random problems at the edge of failing, and damaged files, held against an oracle. docs/guarantees.md has the method.

The oracle is `algebra`, `reading`, `members`, `demands`, `measures`, `conditions`, `search` and `oracle`, and for
diagrams and circuits `systems`. They import nothing of exactint, and know of a problem only what the manual says.
"""
