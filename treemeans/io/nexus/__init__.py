"""NEXUS."""
