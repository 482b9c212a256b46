"""Loss of load: how much demand a damaged grid fails to serve."""
