"""pmmlib against tuned finite elements: `python -m pmmlib.reference.benchmark`. Nothing here is public."""
