"""The compiled user-equilibrium kernel."""
