"""Parts into the places of rotors. docs/methods/rotors.md describes the methods."""
