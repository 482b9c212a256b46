"""Files as people save them, and the one error that users see."""
