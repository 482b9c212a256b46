"""A storm climate: any number of years of storms, fitted to stations or from a catalogue."""
