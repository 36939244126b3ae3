"""Many trees over one another: their nodes as arrays, an order for their tips, and the shade that they cast."""
