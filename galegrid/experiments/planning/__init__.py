"""For the emergency planner: crew sizing, exercises, and the fit to a recorded storm."""
