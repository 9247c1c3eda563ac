"""One adapter per solver, behind one contract."""
