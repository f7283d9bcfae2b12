"""Many curves: two groups of replicates, alignment, clusters, and cutting a series."""
