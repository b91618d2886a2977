"""What the cases share: the marker, expectations, vectors and diagnosis."""
