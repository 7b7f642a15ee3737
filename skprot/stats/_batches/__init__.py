"""Batch effects: what labelled batches teach, and the offsets of a new one."""
