"""Reading, in stages. Each folder imports only from those before it.

cells    what one cell or heading means
grid     bytes -> a grid of cells
plan     grid -> which table, columns and formats
series   plan -> dated values
returns  values, from a file or from Python -> checked returns
positions  grid -> holdings, lots or trades
sources  the stages put together, for files, folders and samples
"""
