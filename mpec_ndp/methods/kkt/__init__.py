"""Method `kkt`: one single-level model, tightened, solved and refined."""
