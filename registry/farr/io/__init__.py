"""Files in, containers out.

`tables` turns bytes into a table of typed columns, and knows nothing of what they mean. `vital` (mortality) and
`panels` (returns and stations) find the layout in such a table. The readers themselves are in the modules beside them.
"""
