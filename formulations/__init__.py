"""The Pyomo algebra of mpec-ndp: numbers in, model out.

Nothing here is public. `mpec_ndp.kkt_model` hands out the model.
"""

__all__: list[str] = []
